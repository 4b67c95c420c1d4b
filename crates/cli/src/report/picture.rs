//! `picture.png`: the whole run at a glance.

use ferronav_geometry::{Footprint, Point, Pose, Stamp};
use image::codecs::png::{CompressionType, FilterType, PngEncoder};
use image::{ExtendedColorType, ImageEncoder};
use tiny_skia::{Color, ColorU8, LineCap, LineJoin, Paint, PathBuilder, Pixmap, PixmapPaint, Stroke, Transform};

use super::{Scene, backdrop::UNKNOWN};
use crate::trace::{Trace, thinned};

const LONGEST_SIDE: f64 = 1100.0;
const SCANS: usize = 60;
const POINTS_OF_A_LINE: usize = 4000;
const SCAN: [u8; 3] = [229, 62, 62];
const PLAN: [u8; 3] = [159, 122, 234];
const REFERENCE: [u8; 3] = [72, 187, 120];
const ESTIMATE: [u8; 3] = [43, 108, 176];
const GRAPH: [u8; 3] = [129, 204, 204];
const DOOR: [u8; 3] = [213, 63, 140];
const ROOM: [u8; 3] = [44, 122, 123];
const GOAL: [u8; 3] = [183, 121, 31];

struct Canvas {
    pixmap: Pixmap,
    /// The lower left corner and the axes of the picture are the origin and the axes of `view`.
    view_from_world: Pose,
    pixels_per_metre: f64,
}

pub(super) fn draw(scene: &Scene, trace: &Trace) -> Result<Vec<u8>, String> {
    let mut canvas = Canvas::new(scene, trace).ok_or("the picture has no size")?;
    let [graph, doors, rooms] = &trace.topology;
    graph.chunks(2).for_each(|edge| canvas.line(edge, GRAPH, 1.0));
    doors.chunks(2).for_each(|door| canvas.line(door, DOOR, 2.5));
    rooms.iter().for_each(|&room| canvas.line(&[room; 2], ROOM, 7.0));
    let scans = if scene.shows_all_scans { SCANS } else { 0 };
    for frame in thinned(&trace.frames, SCANS).take(scans).chain(trace.frames.last()) {
        frame.hits.iter().map(|&hit| frame.pose * hit).for_each(|hit| canvas.dot(hit, SCAN));
    }
    let positions = |rows: &[(Stamp, Pose)]| -> Vec<Point> {
        thinned(rows, POINTS_OF_A_LINE).chain(rows.last()).map(|(_, pose)| pose.position()).collect()
    };
    trace.plans.iter().for_each(|plan| canvas.line(plan, PLAN, 2.5));
    canvas.line(&positions(scene.reference.rows()), REFERENCE, 4.0);
    canvas.line(&positions(&trace.trajectory), ESTIMATE, 1.5);
    let mark = Footprint::round(8.0 / canvas.pixels_per_metre).outline();
    scene.goals.iter().for_each(|&goal| canvas.body(&mark, goal, GOAL));
    if let Some(&(_, end)) = trace.trajectory.last() {
        canvas.body(if scene.outline.is_empty() { &mark } else { &scene.outline }, end, ESTIMATE);
    }
    png(&canvas.pixmap)
}

/// An opaque picture as a PNG file.
pub(super) fn png(pixmap: &Pixmap) -> Result<Vec<u8>, String> {
    let mut bytes = Vec::new();
    PngEncoder::new_with_quality(&mut bytes, CompressionType::Fast, FilterType::Up)
        .write_image(pixmap.data(), pixmap.width(), pixmap.height(), ExtendedColorType::Rgba8)
        .map_err(|error| format!("the picture cannot be encoded: {error}"))?;
    Ok(bytes)
}

impl Canvas {
    /// A picture of the backdrop, or of the floor that the trajectory covers.
    fn new(scene: &Scene, trace: &Trace) -> Option<Self> {
        let (corner, size) = match &scene.backdrop {
            Some(backdrop) => {
                let frame = &backdrop.frame;
                (frame.origin, Point::new(frame.width as f64, frame.height as f64) * frame.resolution)
            }
            None => {
                let points = || trace.trajectory.iter().chain(scene.reference.rows()).map(|(_, pose)| pose.position());
                let low = points().reduce(|a, b| a.inf(&b)).unwrap_or_default();
                let size = points().reduce(|a, b| a.sup(&b)).unwrap_or_default() - low;
                let margin = 0.2 + 0.1 * size.max();
                (Pose::at(low.add_scalar(-margin), 0.0), size.add_scalar(2.0 * margin))
            }
        };
        let pixels_per_metre = LONGEST_SIDE / size.max();
        let [width, height] = [size.x, size.y].map(|side| (side * pixels_per_metre).round().max(1.0) as u32);
        let mut pixmap = Pixmap::new(width, height)?;
        pixmap.fill(Color::from_rgba8(UNKNOWN[0], UNKNOWN[1], UNKNOWN[2], 255));
        if let Some(image) = scene.backdrop.as_ref().and_then(|backdrop| backdrop.image.as_ref()) {
            let scale = width as f32 / image.width() as f32;
            let mut paint = PixmapPaint::default();
            if scale < 1.0 {
                paint.quality = tiny_skia::FilterQuality::Bilinear;
            }
            pixmap.draw_pixmap(0, 0, image.as_ref(), &paint, Transform::from_scale(scale, scale), None);
        }
        Some(Self { pixmap, view_from_world: corner.inverse(), pixels_per_metre })
    }

    /// Far points are pulled in, since the rasteriser's arithmetic is narrow.
    fn pixel(&self, point: Point) -> (f32, f32) {
        let point = (self.view_from_world * point * self.pixels_per_metre).map(|value| value.clamp(-2e4, 2e4));
        (point.x as f32, self.pixmap.height() as f32 - point.y as f32)
    }

    fn dot(&mut self, point: Point, [red, green, blue]: [u8; 3]) {
        let ((x, y), width) = (self.pixel(point), self.pixmap.width() as usize);
        for (x, y) in [(x - 0.5, y - 0.5), (x + 0.5, y - 0.5), (x - 0.5, y + 0.5), (x + 0.5, y + 0.5)] {
            let index = ((0.0..width as f32).contains(&x) && y >= 0.0).then(|| y as usize * width + x as usize);
            if let Some(pixel) = index.and_then(|index| self.pixmap.pixels_mut().get_mut(index)) {
                *pixel = ColorU8::from_rgba(red, green, blue, 255).premultiply();
            }
        }
    }

    fn line(&mut self, points: &[Point], [red, green, blue]: [u8; 3], width: f32) {
        let mut path = PathBuilder::new();
        for (x, y) in points.iter().map(|&point| self.pixel(point)) {
            if path.is_empty() { path.move_to(x, y) } else { path.line_to(x, y) }
        }
        let Some(path) = path.finish() else { return };
        let mut paint = Paint::default();
        paint.set_color_rgba8(red, green, blue, 255);
        let stroke = Stroke { width, line_cap: LineCap::Round, line_join: LineJoin::Round, ..Stroke::default() };
        self.pixmap.stroke_path(&path, &paint, &stroke, Transform::identity(), None);
    }

    /// An outline at a pose, with a stroke for the heading.
    fn body(&mut self, outline: &[Point], pose: Pose, colour: [u8; 3]) {
        let corners: Vec<Point> = outline.iter().chain(outline.first()).copied().map(pose.mapper()).collect();
        self.line(&corners, colour, 2.0);
        let nose = outline.iter().map(|corner| 1.6 * corner.x).fold(0.0, f64::max);
        self.line(&[pose.position(), pose * Point::new(nose, 0.0)], colour, 2.0);
    }
}
