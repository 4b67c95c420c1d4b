//! What localisation and mapping cost, on one core.

use std::sync::Arc;

use ferronav_geometry::{OccupancyGrid, Point};
use ferronav_localization::{Estimator, FilterParams, Instructions, Localizer, LocalizerParams, ParticleFilter};
use ferronav_mapping::{LogOddsGrid, MappingParams};
use ferronav_matching::{DistanceField, PoseGaussian, Search, SearchGrid, match_scan};

use crate::data::{self, Keyframe};
use crate::localization::estimators;
use crate::measure::{heading, median_time, quantile, timed};
use crate::{Outcome, mrpt};

pub(crate) fn run() -> Outcome {
    let (map, log) = (data::map(data::INTEL)?, data::intel()?);
    let (their_update, their_insertion) = mrpt::times(&map, &log, 2000, 60)?;
    let field = Arc::new(DistanceField::new(&map, FilterParams::default().sensor.field_reach()));
    let update = |particles, instructions, log: &[Keyframe]| {
        let params = FilterParams {
            min_particles: particles,
            max_particles: particles,
            instructions,
            ..FilterParams::default()
        };
        let mut filter = ParticleFilter::new(params, field.clone(), 0);
        filter.seed(&[PoseGaussian::with_sigmas(log[0].reference, 0.1, 0.05)]);
        quantile(log.iter().map(|keyframe| timed(|| filter.update(keyframe.step, &keyframe.scan)).1), 0.5)
    };
    heading("Filter update at 60 beams, median on the Intel log|ms|ns a particle|Times faster than MRPT");
    println!("| MRPT, 2000 particles | {:.3} | {:.0} | 1 |", their_update * 1e3, their_update * 5e5);
    for (name, instructions) in [("2000 particles", Instructions::Simd), ("the same without SIMD", Instructions::Plain)]
    {
        let time = update(2000, instructions, &log);
        println!("| {name} | {:.3} | {:.0} | {:.1} |", time * 1e3, time * 5e5, their_update / time);
    }
    for particles in [20_000, 200_000] {
        let time = update(particles, Instructions::Simd, &log[..100]);
        println!("| {particles} particles | {:.2} | {:.0} | |", time * 1e3, time * 1e9 / particles as f64);
    }

    heading(
        "The whole cost of a scan, on the Intel log|Median, ms|Times faster than MRPT's update|Longest, ms|Longest over median",
    );
    let kidnapped: Vec<Keyframe> = log.chunks(50).rev().flatten().cloned().collect();
    for (method, estimator) in estimators() {
        for (name, log) in [("as recorded", &log), ("carried off every 50 scans", &kidnapped)] {
            let times = scan_times(&map, log, &estimator);
            let (median, longest) = (quantile(times.clone(), 0.5), quantile(times, 1.0));
            println!(
                "| {method}, {name} | {:.3} | {:.1} | {:.2} | {:.0} |",
                median * 1e3,
                their_update / median,
                longest * 1e3,
                longest / median
            );
        }
    }

    heading("Other work, median|ms");
    let row = |name: &str, time: f64| println!("| {name} | {:.3} |", time * 1e3);
    let each = |step: usize, job: &mut dyn FnMut(&Keyframe)| {
        quantile(log.iter().step_by(step).map(|keyframe| timed(|| job(keyframe)).1), 0.5)
    };
    row(
        "one refinement of 180 beams",
        each(1, &mut |keyframe| {
            let hits: Vec<Point> = keyframe.scan.hits().collect();
            std::hint::black_box(match_scan(
                &*field,
                &hits,
                &PoseGaussian::with_sigmas(keyframe.reference, 0.05, 0.05),
                0.0,
            ));
        }),
    );
    let grid = SearchGrid::new(&field);
    row(
        "a search of the whole Intel map",
        each(30, &mut |keyframe| _ = Search::new(&keyframe.scan).advance(&field, &grid, usize::MAX)),
    );
    let warehouse = data::map(data::WAREHOUSE)?;
    row(
        "the distance and likelihood fields for `warehouse`",
        median_time(21, || {
            let params = FilterParams::default();
            let field = Arc::new(DistanceField::new(&warehouse, params.sensor.field_reach()));
            ParticleFilter::new(params, field, 0)
        }),
    );

    let mut drawn = LogOddsGrid::new(MappingParams::default());
    let insertion = each(1, &mut |keyframe| _ = drawn.insert(&keyframe.scan, keyframe.reference));
    heading("Inserting an Intel scan at 5 cm, median|µs|Times faster than MRPT");
    println!(
        "| MRPT | {:.1} | 1 |\n| ferronav | {:.1} | {:.2} |",
        their_insertion * 1e6,
        insertion * 1e6,
        their_insertion / insertion
    );
    Ok(())
}

/// The seconds that each scan takes on the node's thread, from a start without a pose. Each is the least of three
/// runs, which leaves out the moments when the machine was busy.
fn scan_times(map: &OccupancyGrid, log: &[Keyframe], estimator: &Estimator) -> Vec<f64> {
    let mut times = vec![f64::INFINITY; log.len()];
    for _ in 0..3 {
        let mut localizer = Localizer::with_estimator(LocalizerParams::default(), estimator, map, 0);
        localizer.search_in_background();
        for (keyframe, time) in log.iter().zip(&mut times) {
            *time = time.min(timed(|| localizer.update(&keyframe.scan, keyframe.step, Default::default())).1);
            // The log's scans are seconds apart, which is longer than a search.
            while localizer.is_searching() {
                std::thread::yield_now();
            }
        }
    }
    times
}
