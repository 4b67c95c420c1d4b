//! The actions that the controller node serves, by their names.

use ferronav_messages::Action;

use super::task::BehaviorKind;
use super::teleop::TeleopParams;
use crate::params::kind::BEHAVIOR_SERVER;
use crate::runtime::registry::canonical;
use crate::{Params, Port, Role, topics};

/// The ids in Nav2's stock file. An id is its action's name, and these are served whatever the file lists.
const USUAL_IDS: [&str; 5] =
    [topics::SPIN, topics::BACK_UP, topics::DRIVE_ON_HEADING, topics::ASSISTED_TELEOP, topics::WAIT];
/// More than anyone configures.
const MAX_IDS: usize = 32;

/// What an action does.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum ActionKind {
    FollowPath,
    Behavior(BehaviorKind),
    BackOut,
    Teleop,
}

pub(super) struct Actions {
    /// The behaviours that `behavior_plugins` gives a further name.
    renamed: Vec<(String, ActionKind)>,
    pub(super) teleop: TeleopParams,
    is_teleop_stamped: bool,
}

impl Actions {
    pub(super) fn new(params: &mut Params, is_teleop_stamped: bool) -> Self {
        params.in_block(BEHAVIOR_SERVER, |params| Self {
            renamed: params.read_only(renamed),
            teleop: TeleopParams::new(params),
            is_teleop_stamped,
        })
    }

    pub(super) fn ports(&self) -> Vec<Port> {
        let serve = |(name, kind)| {
            let action = match kind {
                ActionKind::FollowPath => Action::FollowPath,
                ActionKind::Behavior(kind) => kind.action_type(),
                ActionKind::BackOut => Action::BackUp,
                ActionKind::Teleop => Action::AssistedTeleop,
            };
            Port::new(name, Role::ServeAction(action))
        };
        self.all().map(serve).chain(self.teleop.ports(self.is_teleop_stamped)).collect()
    }

    pub(super) fn find(&self, name: &str) -> Option<ActionKind> {
        self.all().find(|(own, _)| *own == name).map(|(_, kind)| kind)
    }

    fn all(&self) -> impl Iterator<Item = (&str, ActionKind)> {
        let usual = [
            (topics::FOLLOW_PATH, ActionKind::FollowPath),
            (topics::BACK_OUT, ActionKind::BackOut),
            (topics::ASSISTED_TELEOP, ActionKind::Teleop),
        ];
        let behaviors = BehaviorKind::ALL.map(|kind| (kind.action(), ActionKind::Behavior(kind)));
        usual.into_iter().chain(behaviors).chain(self.renamed.iter().map(|(name, kind)| (name.as_str(), *kind)))
    }
}

fn renamed(params: &mut Params) -> Vec<(String, ActionKind)> {
    let (key, help) = (
        "behavior_plugins",
        "The behaviours' actions. These five are always served; another id serves the behaviour that its `plugin` names",
    );
    let mut ids = params.names_or(key, &USUAL_IDS, help);
    params.require(key, ids.len() <= MAX_IDS, &format!("a list of up to {MAX_IDS} names"));
    ids.truncate(MAX_IDS);
    ids.sort_unstable();
    ids.dedup();
    ids.retain(|id| !USUAL_IDS.contains(&id.as_str()) && id != topics::FOLLOW_PATH && id != topics::BACK_OUT);
    let kind_of = |id: String| {
        let plugin = params.text(&format!("{id}.plugin"), "", "Nav2's name for the behaviour");
        let kind = match canonical(&plugin).rsplit("::").next() {
            Some("Spin") => ActionKind::Behavior(BehaviorKind::Spin),
            Some("BackUp") => ActionKind::Behavior(BehaviorKind::BackUp),
            Some("DriveOnHeading") => ActionKind::Behavior(BehaviorKind::DriveOnHeading),
            Some("AssistedTeleop") => ActionKind::Teleop,
            _ => {
                params.note(format!("{key} lists {id}, but no action is served for its plugin, `{plugin}`"));
                return None;
            }
        };
        Some((id, kind))
    };
    ids.into_iter().filter_map(kind_of).collect()
}
