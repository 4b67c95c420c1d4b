//! The services of Nav2's lifecycle managers, which RViz's panel and scripts call. The nodes need no
//! manager, so one node of each group answers for it by asking the others.

use std::rc::Rc;
use std::time::Duration;

use ferronav_messages::nav2_msgs::codes::manage_lifecycle_nodes as commands;
use ferronav_nodes::{NodeKind, ParamError, Setup};
use r2r::lifecycle_msgs::srv::{ChangeState, GetState};
use r2r::nav2_msgs::srv::ManageLifecycleNodes;
use r2r::std_srvs::srv::Trigger;
use r2r::{Client, QosProfile, lifecycle_msgs::msg::Transition};

use crate::lifecycle::TRANSITIONS;
use crate::link::{Link, respond};
use crate::managed::State;
use crate::program::Program;
use crate::services::ask;

const TIMEOUT: Duration = Duration::from_secs(1);

/// The nodes of one manager.
struct Group {
    manager: &'static str,
    /// The node that answers for the manager.
    host: NodeKind,
    required: &'static [NodeKind],
    /// Nodes that the host can do without. They are managed if they answer.
    optional: &'static [NodeKind],
}

const GROUPS: [Group; 3] = [
    Group {
        manager: "lifecycle_manager_navigation",
        host: NodeKind::Navigator,
        required: &[NodeKind::Controller, NodeKind::Planner],
        optional: &[],
    },
    Group {
        manager: "lifecycle_manager_localization",
        host: NodeKind::Amcl,
        required: &[],
        optional: &[NodeKind::MapServer],
    },
    Group { manager: "lifecycle_manager_slam", host: NodeKind::Mapper, required: &[], optional: &[] },
];

/// Whether the program goes to work at once, or waits for its manager's `manage_nodes`.
pub(crate) fn starts_active(program: Program, setup: &mut Setup) -> Result<bool, ParamError> {
    let Program::Navigation(kind) = program else { return Ok(true) };
    let has_it =
        |group: &&Group| group.host == kind || group.required.contains(&kind) || group.optional.contains(&kind);
    GROUPS.iter().find(has_it).map_or(Ok(true), |group| {
        setup.read(&[group.manager], |params| params.flag("autostart", true, "Start the nodes active"))
    })
}

struct Member {
    name: String,
    is_required: bool,
    get_state: Client<GetState::Service>,
    change_state: Client<ChangeState::Service>,
}

/// Serves the manager's services if `kind` is the node that does so for its group.
pub(crate) fn serve(link: &mut Link, kind: NodeKind) -> r2r::Result<()> {
    let Some(Group { manager, required, optional, .. }) = GROUPS.iter().find(|group| group.host == kind) else {
        return Ok(());
    };
    let others = required.iter().chain(*optional).map(|other| (other.name().to_owned(), required.contains(other)));
    let mut members = Vec::new();
    for (name, is_required) in others.chain([(link.name.clone(), true)]) {
        let get_state = link.ros().create_client(&format!("{name}/get_state"), QosProfile::services_default())?;
        let change_state = link.ros().create_client(&format!("{name}/change_state"), QosProfile::services_default())?;
        members.push(Member { name, is_required, get_state, change_state });
    }
    let members: Rc<[Member]> = members.into();
    let watched = members.clone();
    link.serve::<Trigger::Service>(&format!("{manager}/is_active"), move |_, request| {
        let members = watched.clone();
        tokio::task::spawn_local(async move {
            let message = first_inactive(&members).await.map(|name| format!("{name} is not active"));
            respond(request, Trigger::Response { success: message.is_none(), message: message.unwrap_or_default() })
        });
    })?;
    link.serve::<ManageLifecycleNodes::Service>(&format!("{manager}/manage_nodes"), move |_, request| {
        let members = members.clone();
        tokio::task::spawn_local(async move {
            let success = manage(&members, request.message.command).await;
            respond(request, ManageLifecycleNodes::Response { success })
        });
    })
}

async fn first_inactive(members: &[Member]) -> Option<&str> {
    for member in members.iter().filter(|member| member.is_required) {
        if member.state().await != Some(State::Active as u8) {
            return Some(&member.name);
        }
    }
    None
}

async fn manage(members: &[Member], command: u8) -> bool {
    let target = match command {
        commands::STARTUP | commands::RESUME => State::Active,
        commands::PAUSE | commands::CONFIGURE => State::Inactive,
        commands::RESET | commands::CLEANUP => State::Unconfigured,
        commands::SHUTDOWN => State::Finalized,
        _ => return false,
    };
    // All at once, so that a node which does not answer cannot delay the stopping of the others.
    futures::future::join_all(members.iter().map(|member| member.bring_to(target))).await.iter().all(Option::is_some)
}

impl Member {
    async fn state(&self) -> Option<u8> {
        Some(ask(&self.get_state, &GetState::Request {}, TIMEOUT).await?.current_state.id)
    }

    /// No state is more than two transitions away, and the way leads through `Inactive`.
    async fn bring_to(&self, target: State) -> Option<()> {
        for _ in 0..3 {
            let Some(state) = self.state().await else { return (!self.is_required).then_some(()) };
            if state == target as u8 {
                return Some(());
            }
            let to = |end| TRANSITIONS.into_iter().find(|&(.., from, to)| from as u8 == state && to == end);
            let (id, ..) = to(target).or(to(State::Inactive))?;
            let request = ChangeState::Request { transition: Transition { id, label: String::new() } };
            ask(&self.change_state, &request, TIMEOUT).await?;
        }
        None
    }
}
