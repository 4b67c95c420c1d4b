//! The global costmap, and the messages that its layers come from.

use std::sync::Arc;

use ferronav_geometry::{Grid, GridFrame, OccupancyGrid, Point, Pose};
use ferronav_messages::{nav_msgs, sensor_msgs::PointCloud2};
use ferronav_planning::{Costmap, CostmapParams};

use crate::inputs::Frames;

pub(super) struct Layers {
    pub(super) params: CostmapParams,
    /// The map and the keep-out mask as they came.
    map: Option<OccupancyGrid>,
    keep_out: Option<OccupancyGrid>,
    /// A keep-out mask with its frame, until tf places that in the map.
    unplaced_mask: Option<(OccupancyGrid, String)>,
    /// Where the robot has run into something, as the controller has marked it.
    contacts: Vec<Point>,
    /// It is copied only if it changes while a plan is being made on it.
    costmap: Option<Arc<Costmap>>,
}

impl Layers {
    pub(super) fn new(params: CostmapParams) -> Self {
        Self { params, map: None, keep_out: None, unplaced_mask: None, contacts: Vec::new(), costmap: None }
    }

    pub(super) fn has_map(&self) -> bool {
        self.map.is_some()
    }

    /// The costmap, to be changed.
    pub(super) fn costmap(&mut self) -> Option<&mut Costmap> {
        self.costmap.as_mut().map(Arc::make_mut)
    }

    /// The costmap as it is now, up to date.
    pub(super) fn snapshot(&mut self) -> Option<Arc<Costmap>> {
        self.costmap()?.refresh();
        self.costmap.clone()
    }

    /// Starts afresh from the map, with other settings.
    pub(super) fn rebuild(&mut self, params: CostmapParams) {
        self.costmap = self.map.as_ref().map(|map| {
            let mut costmap = Costmap::new(params.clone(), map);
            self.keep_out.iter().for_each(|mask| costmap.set_keep_out(mask.clone()));
            costmap.set_contacts(self.contacts.clone());
            Arc::new(costmap)
        });
        self.params = params;
    }

    pub(super) fn take_map(&mut self, message: &nav_msgs::OccupancyGrid) -> Result<(), String> {
        let map = message.checked().map_err(|invalid| invalid.0)?;
        // A mapper repeats its map while nothing changes.
        if self.map.as_ref() == Some(&map) {
            return Ok(());
        }
        let is_first = self.costmap().map(|costmap| costmap.set_map(&map)).is_none();
        self.map = Some(map);
        if is_first {
            self.rebuild(self.params.clone());
        }
        Ok(())
    }

    pub(super) fn take_mask(&mut self, message: &nav_msgs::OccupancyGrid, global_frame: &str) -> Result<(), String> {
        let frame = Some(message.header.frame()).filter(|frame| !frame.is_empty()).unwrap_or(global_frame);
        self.unplaced_mask = Some((message.checked().map_err(|invalid| invalid.0)?, frame.into()));
        Ok(())
    }

    /// Puts a keep-out mask that has come into the costmap, or says why that cannot be done yet.
    pub(super) fn place_mask(&mut self, frames: &Frames, global_frame: &str) -> Result<(), String> {
        let Some((mask, frame)) = &self.unplaced_mask else { return Ok(()) };
        let placed = frames.tree.latest(global_frame, frame);
        let map_from_mask =
            Pose::from_transform(&placed.map_err(|error| format!("the keep-out mask cannot be placed: {error}"))?);
        let frame = GridFrame { origin: map_from_mask * mask.frame().origin, ..*mask.frame() };
        (self.keep_out, self.unplaced_mask) = (Grid::from_cells(frame, mask.cells().to_vec()), None);
        self.keep_out.clone().into_iter().zip(self.costmap()).for_each(|(mask, costmap)| costmap.set_keep_out(mask));
        Ok(())
    }

    pub(super) fn take_contacts(&mut self, marks: &PointCloud2) -> Result<(), String> {
        let (points, mut contacts) = (marks.points().map_err(|invalid| invalid.0)?, Vec::new());
        points.for_each(|[x, y, _]| contacts.push(Point::new(x.into(), y.into())));
        self.costmap().into_iter().for_each(|costmap| costmap.set_contacts(contacts.clone()));
        self.contacts = contacts;
        Ok(())
    }
}
