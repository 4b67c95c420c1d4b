//! What one laser beam reads: the world, the robot's own posts, a stray return, or nothing.

use std::ops::Range;

use ferronav_geometry::{Point, Pose, wrap_angle};
use ferronav_nodes::Params;
use rand::RngExt;

use crate::World;
use crate::model::LaserModel;
use crate::obstacles::cast_on_disc;
use crate::params::{moment, rows};
use crate::random::{Random, Stream, fixed_draw, normal};

/// The share of a blind laser's beams that still read.
const SIGHTED_SHARE: f64 = 0.01;
/// A stray return is from no further than this, m.
const FURTHEST_STRAY: f64 = 1.0;
/// A surface is dull or not in patches of this side, m, each seen from within a sector of this angle, rad.
const PATCH: f64 = 0.05;
const SECTOR: f64 = 0.4;
/// A beam grazes if the range changes by this many times the space between neighbouring beams: 80° of incidence.
const GRAZING_SLOPE: f64 = 5.7;
/// A patch is this many times likelier to be dull to a grazing beam.
const GRAZING_FACTOR: f64 = 3.0;
const MAX_POSTS: usize = 64;
/// The limit of a post's coordinates and radius, m.
const LARGEST_POST: f64 = 10.0;

#[derive(Clone, Copy, Debug)]
struct Post {
    /// In the laser's frame.
    centre: Point,
    radius: f64,
}

#[derive(Debug)]
pub(super) struct Returns {
    model: LaserModel,
    range_noise: f64,
    /// The chance that a return is lost to a dull patch, and the same again at random.
    loss: f64,
    stray_chance: f64,
    /// In seconds since the start.
    blind: Range<f64>,
    posts: Vec<Post>,
    rng: Random,
    /// The true range of the beam before.
    previous: f64,
}

impl Returns {
    pub(super) fn new(params: &mut Params, model: LaserModel, seed: u64) -> Self {
        let range_noise = params.number("range_noise", 0.01, 0.0..=1.0, "The standard deviation of a laser reading, m");
        let help = "The share of returns that are lost; the default is the laser's own, and 0 if `instant`";
        let dropouts = params.number("laser_dropouts", model.dropouts, 0.0..=1.0, help);
        let help = "The mean number of beams in a scan that read a random short range";
        let strays = params.number("stray_returns", 0.0, 0.0..=100.0, help);
        let from = moment(params, "blind_from", "When the laser goes blind, s since the start; unset for never");
        let until = moment(params, "blind_until", "When it sees again, s since the start; unset for never");
        params.require("blind_until", from.is_infinite() || until >= from, "at least blind_from");
        Self {
            model,
            range_noise,
            loss: 1.0 - (1.0 - dropouts).sqrt(),
            stray_chance: strays / model.beams as f64,
            blind: from..until,
            posts: posts(params, model.base_from_laser),
            rng: Stream::Returns.seeded(seed),
            previous: 0.0,
        }
    }

    /// The reading at `bearing` from a laser at this pose in the world, `age` seconds after the start.
    pub(super) fn measure(&mut self, laser: Pose, bearing: f64, age: f64, world: &World, noise: &mut Random) -> f32 {
        let LaserModel { range, no_reading, too_near, too_far, .. } = self.model;
        if self.blind.contains(&age) && self.rng.random::<f64>() >= SIGHTED_SHARE {
            return no_reading;
        }
        if self.stray_chance > 0.0 && self.rng.random::<f64>() < self.stray_chance {
            return self.rng.random_range(range.min..FURTHEST_STRAY) as f32;
        }
        let beam = Pose { yaw: laser.yaw + bearing, ..laser };
        let on_post = |post: &Post| cast_on_disc(post.centre, post.radius, Point::new(bearing.cos(), bearing.sin()));
        let hits = self.posts.iter().filter_map(on_post).chain(world.cast(beam, range.max));
        let Some(hit) = hits.reduce(f64::min) else { return too_far };
        let measured = hit + self.range_noise * normal(noise);
        if self.loss > 0.0 && self.is_lost(beam, hit) {
            no_reading
        } else if measured < range.min {
            too_near
        } else {
            measured as f32
        }
    }

    /// A heuristic. Half of the losses stay as long as the robot does, and half change from scan to scan.
    fn is_lost(&mut self, beam: Pose, hit: f64) -> bool {
        let spacing = hit * self.model.field_of_view / self.model.beams as f64;
        let grazes = (hit - std::mem::replace(&mut self.previous, hit)).abs() > GRAZING_SLOPE * spacing;
        // Just under the surface, since a wall's face may be the border between two patches.
        let patch = beam * Point::new(hit + 1e-3, 0.0) / PATCH;
        let keys = [patch.x, patch.y, wrap_angle(beam.yaw) / SECTOR].map(|key| key.floor() as i64);
        fixed_draw(keys) < self.loss * if grazes { GRAZING_FACTOR } else { 1.0 } || self.rng.random::<f64>() < self.loss
    }
}

fn posts(params: &mut Params, base_from_laser: Pose) -> Vec<Post> {
    let rule = format!("x, y and a radius over 0 for each post, all within ±{LARGEST_POST}");
    let help = "The robot's own posts, which the laser sees: x, y and radius in the base's frame for each, m";
    let is_valid = |&[x, y, radius]: &[f64; 3]| radius > 0.0 && [x, y, radius].iter().all(|n| n.abs() <= LARGEST_POST);
    let posts = rows(params, "posts", &rule, help, is_valid);
    params.require("posts", posts.len() <= MAX_POSTS, &format!("at most {MAX_POSTS} posts"));
    let to_laser = base_from_laser.inverse().mapper();
    posts.into_iter().map(|[x, y, radius]| Post { centre: to_laser(Point::new(x, y)), radius }).collect()
}
