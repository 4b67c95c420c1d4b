//! Runs a scene with and without a change, until the two runs part.

use std::collections::BTreeMap;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::Path;

use ferronav_formats::params::Value;
use ferronav_geometry::Stamp;
use ferronav_messages::Message;
use ferronav_nodes::{Bus, Event, ParamError, Registry, Setup, robot_parameters};
use ferronav_sim::{SimNode, World};

use crate::scenes::{self, SCENES, Scene};
use crate::values;

/// The time between looks at what has happened, s.
const STEP: f64 = 0.25;
/// Stands for the run's own folder in a value.
const FOLDER: &str = "FOLDER";

/// The scenes of one robot, or of the defaults, with how each runs without a change.
pub(crate) struct Trials {
    robot: Option<&'static str>,
    usual: BTreeMap<&'static str, Vec<u64>>,
}

impl Trials {
    pub(crate) fn of(robot: Option<&'static str>) -> Self {
        Self { robot, usual: BTreeMap::new() }
    }

    /// Whether another value than `usual` changes the nodes' ports, messages, answers, notes or files.
    pub(crate) fn has_effect(&mut self, block: &str, key: &str, usual: &Value) -> bool {
        let (name, others) = values::trial(block, key, usual);
        let scene = SCENES.iter().find(|scene| scene.name == name).unwrap_or_else(|| panic!("no scene {name}"));
        let usual = self.usual.entry(name).or_insert_with(|| play(self.robot, scene, None, &[]).unwrap());
        let play = |value| play(self.robot, scene, Some((block, key, value)), usual);
        others.iter().any(|value| play(value).is_ok_and(|digests| digests != *usual))
    }
}

/// A scene under way.
pub(crate) struct Run<'a> {
    pub(crate) bus: Bus,
    pub(crate) folder: &'a Path,
    usual: &'a [u64],
    digests: Vec<u64>,
}

impl Run<'_> {
    /// Lets time pass, unless the run has parted from the usual one.
    pub(crate) fn pass(&mut self, seconds: f64) {
        for _ in 0..(seconds / STEP).ceil() as usize {
            if self.digests.iter().zip(self.usual).any(|(own, usual)| own != usual) {
                return;
            }
            self.bus.advance_to(self.bus.now().after(STEP));
            let mut hasher = DefaultHasher::new();
            for event in self.bus.events() {
                match event {
                    Event::Published { at, topic, message } => (at.0, topic, message.encode()).hash(&mut hasher),
                    Event::Replied { outcome, message, .. } => {
                        // An error may name the run's folder.
                        let result = format!("{outcome:?} {message:?}");
                        result.replace(self.folder.to_str().unwrap(), FOLDER).hash(&mut hasher)
                    }
                    Event::Logged { .. } => {}
                }
            }
            let written = std::fs::read_dir(self.folder).unwrap().map(|entry| entry.unwrap());
            let written: BTreeMap<_, _> =
                written.map(|file| (file.file_name(), std::fs::read(file.path()).ok())).collect();
            written.hash(&mut hasher);
            self.digests.push(hasher.finish());
        }
    }

    pub(crate) fn call(&mut self, name: &str, request: impl Into<Message>) {
        self.bus.call(name, request.into());
    }
}

/// A digest of each step. The simulated robot never sees the change, so any effect is the nodes' own.
fn play(
    robot: Option<&str>,
    scene: &Scene,
    change: Option<(&str, &str, &Value)>,
    usual: &[u64],
) -> Result<Vec<u64>, ParamError> {
    let folder = tempfile::tempdir().unwrap();
    scenes::write_files(folder.path());
    let in_folder = |text: &str| Value::parse(&text.replace(FOLDER, folder.path().to_str().unwrap())).unwrap();
    let mut setup = Setup { parameters: robot.and_then(robot_parameters).unwrap_or_default(), ..Setup::default() };
    for (block, pairs) in scene.settings {
        setup.parameters.set(block, "", in_folder(&format!("{{{pairs}}}")), "the scene");
    }
    let mut bus = Bus::new(Stamp(0));
    let world = World::new(&(scene.world)());
    bus.add(SimNode::NAME, Box::new(SimNode::new(&mut setup.clone(), world, scene.start)?));
    if let Some((block, key, value)) = change {
        let value = value.as_text().filter(|text| text.contains(FOLDER)).map_or(value.clone(), in_folder);
        setup.parameters.set(block, key, value, "the change");
    }
    let (mut hasher, registry) = (DefaultHasher::new(), scenes::registry(Registry::default()));
    for kind in scene.nodes {
        let node = kind.build_with(&mut setup, &registry)?;
        format!("{:?}", node.ports()).hash(&mut hasher);
        bus.add(kind.name(), node);
    }
    scenes::settings_without_a_trace(&mut setup).hash(&mut hasher);
    bus.topics().iter().for_each(|(topic, _)| bus.watch(topic));
    let mut run = Run { bus, folder: folder.path(), usual, digests: vec![hasher.finish()] };
    (scene.script)(&mut run);
    Ok(run.digests)
}
