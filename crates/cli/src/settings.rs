//! From flags and files to the nodes' parameters.

use ferronav_formats::params::Value;
use ferronav_nodes::internal::notes_in_brief;
use ferronav_nodes::{NodeKind, PRESETS, Setup, robot_parameters};
use ferronav_sim::SimNode;

use crate::args::{Common, Parameters};
use crate::failure::Failure;

/// The setup of a run.
pub(crate) fn setup(args: &Common) -> Result<Setup, Failure> {
    Ok(Setup { seed: args.seed, ..parameters(&args.parameters)? })
}

/// The preset that holds, if one does: files that come without a robot's name describe their own.
pub(crate) fn preset(args: &Parameters) -> Option<&str> {
    args.robot.as_deref().or(args.params.is_empty().then_some(PRESETS[0].0))
}

/// The robot's parameters, overridden by the files and then by the single settings.
pub(crate) fn parameters(args: &Parameters) -> Result<Setup, Failure> {
    let mut parameters = preset(args).and_then(robot_parameters).unwrap_or_default();
    for path in &args.params {
        parameters.load(path)?;
    }
    for setting in &args.settings {
        let (node, key, value) = parse(setting).map_err(|cause| Failure::Input(format!("-p {setting}: {cause}")))?;
        parameters.set(node, key, value, "-p");
    }
    parameters.substitute("");
    Ok(Setup { parameters, ..Setup::default() })
}

/// What the user should know about the parameters, once `nodes` have read them.
pub(crate) fn notes(setup: &Setup, nodes: &[NodeKind]) -> Vec<String> {
    let mut blocks: Vec<&str> = nodes.iter().flat_map(|kind| kind.blocks()).copied().collect();
    blocks.extend(setup.declared.iter().any(|declared| declared.block == SimNode::NAME).then_some(SimNode::NAME));
    notes_in_brief(setup, &blocks).into_iter().map(|(_, note)| note).collect()
}

fn parse(setting: &str) -> Result<(&'static str, &str, Value), String> {
    let parts = setting.split_once('=').and_then(|(name, value)| Some((name.split_once('.')?, value)));
    let ((node, key), value) = parts.ok_or("expected NODE.KEY=VALUE")?;
    let blocks = || NodeKind::ALL.iter().flat_map(|kind| kind.blocks()).copied().chain([SimNode::NAME]);
    // A costmap's block has its name twice; once will do.
    let short = |block: &'static str| block.split('/').next().unwrap_or(block);
    let block = blocks().find(|&block| block == node || short(block) == node).ok_or_else(|| {
        format!("there is no node `{node}`; there are {}", blocks().map(short).collect::<Vec<_>>().join(", "))
    })?;
    let key = key.strip_prefix(&format!("{node}.")).unwrap_or(key);
    match Value::parse(value)? {
        Value::Null => Ok((block, key, Value::Text(String::new()))),
        value => Ok((block, key, value)),
    }
}
