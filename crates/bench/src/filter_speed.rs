//! What localisation and mapping cost, on one core.

use std::sync::Arc;

use ferronav_geometry::Point;
use ferronav_localization::{FilterParams, Instructions, Localizer, LocalizerParams, ParticleFilter};
use ferronav_mapping::{LogOddsGrid, MappingParams};
use ferronav_matching::{DistanceField, PoseGaussian, Search, SearchGrid, match_scan};

use crate::data::{self, Keyframe};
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
    let mut localizer = Localizer::new(LocalizerParams::default(), &map, 0);
    localizer.set_pose(PoseGaussian::with_sigmas(log[0].reference, 0.0, 0.0));
    row(
        "a whole keyframe: filter, refinements and fit",
        each(1, &mut |keyframe| _ = localizer.update(&keyframe.scan, keyframe.step, Default::default())),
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
