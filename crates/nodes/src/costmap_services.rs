//! The services by which a client reads a costmap or clears a part of it. The planner and the controller share them.

use ferronav_costmap::{Region, costs};
use ferronav_geometry::{Footprint, Grid, GridFrame, Pose, Stamp};
use ferronav_messages::nav2_msgs::{Costmap, CostmapMetaData, GetCostRequest, GetCostResponse};
use ferronav_messages::std_msgs::{Empty, Header};
use ferronav_messages::{Message, Service};

use crate::inputs::Frames;
use crate::{CallId, Level, Outbox, Outcome, Port, Role};

/// Each service's name in the costmap's namespace. `{}` stands for the costmap's name.
type Names = [(&'static str, Service)];

const SERVED_BY_NAV2: &Names = &[
    ("get_costmap", Service::GetCostmap),
    ("get_cost_{}", Service::GetCost),
    ("clear_except_{}", Service::ClearCostmapExceptRegion),
    ("clear_around_{}", Service::ClearCostmapAroundRobot),
    ("clear_around_pose_{}", Service::ClearCostmapAroundPose),
];
/// Jazzy's `BasicNavigator` calls the local costmap by these names, which Nav2 itself does not serve.
const CALLED_BY_COMMANDER: &Names = &[
    ("clear_costmap_except_region", Service::ClearCostmapExceptRegion),
    ("clear_costmap_around_robot", Service::ClearCostmapAroundRobot),
    ("clear_costmap_around_pose", Service::ClearCostmapAroundPose),
];
/// What Nav2 answers for a point that is off the costmap.
const OFF_THE_MAP: f32 = -1.0;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum CostmapServices {
    Global,
    Local,
}

/// A costmap, as its services see it.
pub(crate) trait ServedCostmap {
    fn frames(&self) -> &Frames;

    /// The frame of its cells, and of the regions that it is given.
    fn frame(&self) -> &str;

    fn footprint(&self) -> &Footprint;

    /// `None` while there are no cells yet.
    fn costs(&mut self) -> Option<Grid<u8>>;

    /// Forgets what the sensors have shown there.
    fn clear(&mut self, region: Region) -> Result<(), String>;
}

impl CostmapServices {
    pub(crate) fn ports(self) -> Vec<Port> {
        self.services().map(|(name, service)| Port::new(&name, Role::Serve(service))).collect()
    }

    /// The service of this name, if it is one of these.
    pub(crate) fn find(self, name: &str) -> Option<Service> {
        let is_in_namespace = name.starts_with(self.name());
        is_in_namespace.then(|| self.services().find(|(own, _)| own == name)).flatten().map(|(_, service)| service)
    }

    /// Answers a call of one of them.
    pub(crate) fn serve(
        self,
        now: Stamp,
        (name, id, request): (&str, CallId, &Message),
        costmap: &mut impl ServedCostmap,
        out: &mut Outbox,
    ) {
        let response: Message = match request {
            Message::CostmapMetaData(_) => to_message(now, costmap.costs(), costmap.frame()).into(),
            Message::GetCostRequest(request) => {
                let cost = costmap.costs().and_then(|costs| cost_at(&costs, costmap.footprint(), request));
                GetCostResponse { cost: cost.map_or(OFF_THE_MAP, f32::from) }.into()
            }
            _ => {
                let is_except = self.find(name) == Some(Service::ClearCostmapExceptRegion);
                if let Err(cause) = region(request, is_except, costmap).and_then(|region| costmap.clear(region)) {
                    out.log(Level::Error, format!("{name} has cleared nothing: {cause}"));
                }
                Empty::default().into()
            }
        };
        out.reply(id, Outcome::Succeeded, response);
    }

    fn name(self) -> &'static str {
        if self == Self::Local { "local_costmap" } else { "global_costmap" }
    }

    fn services(self) -> impl Iterator<Item = (String, Service)> {
        let names = SERVED_BY_NAV2.iter().chain(if self == Self::Local { CALLED_BY_COMMANDER } else { &[] });
        names.map(move |&(own, service)| (format!("{}/{}", self.name(), own.replace("{}", self.name())), service))
    }
}

/// As in Nav2, `reset_distance` is the side of a square that lies along the costmap's axes.
fn region(request: &Message, is_except: bool, costmap: &impl ServedCostmap) -> Result<Region, String> {
    let (frames, frame) = (costmap.frames(), costmap.frame());
    let (centre, side) = match request {
        Message::ClearAroundPoseRequest(request) => (frames.express(&request.pose, frame)?, request.reset_distance),
        Message::ClearRegionRequest(request) => {
            (frames.locate(frame).map_err(|error| error.to_string())?, request.reset_distance.into())
        }
        _ => return Err("the request is of an unknown type".into()),
    };
    if side.is_nan() || side < 0.0 {
        return Err(format!("reset_distance is {side}; it must be at least 0"));
    }
    let centre = Pose::at(centre.position(), 0.0);
    Ok(if is_except { Region::outside(centre, side) } else { Region::inside(centre, side) })
}

fn cost_at(costs: &Grid<u8>, footprint: &Footprint, request: &GetCostRequest) -> Option<u8> {
    let pose = Pose::new(request.x.into(), request.y.into(), request.theta.into());
    if request.use_footprint {
        return Some(costs::under_outline(costs, footprint, pose));
    }
    costs.at(pose.position()).filter(|_| (pose.x + pose.y).is_finite())
}

fn to_message(now: Stamp, costs: Option<Grid<u8>>, frame: &str) -> Costmap {
    let header = Header::new(now, frame);
    let Some(costs) = costs else { return Costmap { header, ..Costmap::default() } };
    let GridFrame { width, height, resolution, origin } = *costs.frame();
    let metadata = CostmapMetaData {
        map_load_time: now.into(),
        update_time: now.into(),
        layer: "master".into(),
        resolution: resolution as f32,
        size_x: width as u32,
        size_y: height as u32,
        origin: origin.into(),
    };
    Costmap { header, metadata, data: costs.cells().to_vec().into() }
}
