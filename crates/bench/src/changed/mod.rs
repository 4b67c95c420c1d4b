//! Localisation in buildings that have changed since they were mapped.

mod building;
mod drive;

use clap::ValueEnum;
use ferronav_localization::{Estimator, Localizer, LocalizerParams, MclParams, PoseGaussian, State};
use rayon::prelude::*;

use crate::Outcome;
use crate::measure::{heading, mean, quantile, rms};
pub(crate) use building::{Building, Change};
pub(crate) use drive::WHEELS;
use drive::Wheels;

/// The lasers' ranges, m.
const RANGES: [f64; 2] = [3.5, 12.0];
/// A pose that is further off is wrong, m.
const WRONG: f64 = 0.5;

#[derive(clap::Args)]
pub(crate) struct Options {
    /// How many buildings of each kind
    #[arg(long, default_value_t = 16)]
    count: u64,
    /// The first building's seed; with a count of 1, every scan is printed
    #[arg(long, default_value_t = 0)]
    first: u64,
    /// Only this kind of change
    #[arg(long, value_name = "KIND")]
    only: Option<Change>,
    /// Use the particle filter, with `alpha1` to `alpha4` at this
    #[arg(long, value_name = "ALPHA")]
    mcl: Option<f64>,
}

/// What the localiser made of one scan.
struct Row {
    is_tracking: bool,
    error: f64,
    /// The squared error in units of the published covariance.
    nees: f64,
}

pub(crate) fn run(options: &Options) -> Outcome {
    heading(
        "Change|Laser, m|Wheels|Scans|Tracking and over 0.5 m off|Not tracking|RMSE while tracking, m|Largest, m|Mean NEES",
    );
    let rigs: Vec<(f64, Wheels)> = RANGES.iter().flat_map(|&range| WHEELS.map(|wheels| (range, wheels))).collect();
    for &change in Change::value_variants().iter().filter(|&&change| options.only.is_none_or(|only| only == change)) {
        let in_building = |seed| {
            let building = Building::generate(change, seed);
            let localize = |&(range, wheels): &(f64, Wheels)| {
                let name = format!("{change} {seed}, {range} m, {} wheels", wheels.name);
                localize(&building, &drive::drive(&building, range, wheels, seed), &name, options)
            };
            rigs.iter().map(localize).collect::<Vec<_>>()
        };
        let seeds = options.first..options.first.saturating_add(options.count);
        let runs: Vec<Vec<Vec<Row>>> = seeds.into_par_iter().map(in_building).collect();
        for (rig, (range, wheels)) in rigs.iter().enumerate() {
            let rows = || runs.iter().flat_map(|run| &run[rig]);
            let tracked = || rows().filter(|row| row.is_tracking);
            let percent = |count: usize| 100.0 * count as f64 / rows().count() as f64;
            println!(
                "| {change} | {range} | {} | {} | {:.2}% | {:.2}% | {:.3} | {:.2} | {:.1} |",
                wheels.name,
                rows().count(),
                percent(tracked().filter(|row| row.error > WRONG).count()),
                percent(rows().count() - tracked().count()),
                rms(tracked().map(|row| row.error)),
                quantile(tracked().map(|row| row.error), 1.0),
                mean(tracked().map(|row| row.nees)),
            );
        }
    }
    Ok(())
}

fn localize(building: &Building, log: &[crate::data::Keyframe], name: &str, options: &Options) -> Vec<Row> {
    let (mut params, mut estimator) = (LocalizerParams::default(), Estimator::default());
    if let (Some(alpha), motion) = (options.mcl, &mut params.filter.motion) {
        [motion.turn_from_turn, motion.turn_from_travel, motion.travel_from_travel, motion.travel_from_turn] =
            [alpha; 4];
        estimator = Estimator::Mcl(MclParams::default());
    }
    let mut localizer = Localizer::with_estimator(params, &estimator, &building.map, 0);
    log.iter().take(1).for_each(|first| localizer.set_pose(PoseGaussian::with_sigmas(first.reference, 0.0, 0.0)));
    let rows = log.iter().skip(1).filter_map(|keyframe| {
        localizer.update(&keyframe.scan, keyframe.step, Default::default());
        let (state, estimate) = (localizer.state(), localizer.estimate()?);
        let offset = estimate.offset(keyframe.reference);
        let (error, sigma) = (offset.xy().norm(), estimate.position_sigma());
        if options.count == 1 {
            let (time, truth) = (keyframe.scan.stamp.secs(), keyframe.reference);
            eprintln!("{name}: {time:.1} s at {truth}, {state}, {error:.2} m off, sigma {sigma:.2} m");
        }
        let nees = offset.dot(&(estimate.covariance.try_inverse().unwrap_or_default() * offset));
        Some(Row { is_tracking: state == State::Tracking, error, nees })
    });
    let rows: Vec<Row> = rows.collect();
    let wrong = rows.iter().filter(|row| row.is_tracking && row.error > WRONG).count();
    let doubted = rows.iter().filter(|row| !row.is_tracking).count();
    if wrong > 0 || doubted > rows.len() / 20 {
        eprintln!("{name}: of {} scans, {wrong} are tracking and wrong, and {doubted} are not tracking", rows.len());
    }
    rows
}
