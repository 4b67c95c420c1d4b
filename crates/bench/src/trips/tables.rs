//! The tables of the trips' results.

use clap::ValueEnum;

use super::{Ending, Fault, LONG_PUSH, ROBOTS, Trip};
use crate::measure::{heading, quantile};

pub(super) fn by_robot(trips: &[Trip]) {
    heading("Robot|Trips|Reached|Collisions|Distance, km|True distance to the goal, median / largest m");
    for robot in ROBOTS {
        let own = || trips.iter().filter(|trip| trip.robot == robot);
        let misses = || own().filter(|trip| trip.ending == Ending::Reached).map(|trip| trip.miss);
        let collisions = own().filter(|trip| trip.ending == Ending::Collision).count();
        let distance: f64 = own().map(|trip| trip.distance / 1e3).sum();
        let (median, largest) = (quantile(misses(), 0.5), quantile(misses(), 1.0));
        let (count, reached) = (own().count(), misses().count());
        println!("| {robot} | {count} | {reached} | {collisions} | {distance:.1} | {median:.2} / {largest:.2} |");
    }
}

pub(super) fn finding(trips: &[Trip]) {
    heading("Robot|Trips|Reached|Collisions|False arrivals|Time without a pose, median / 95% / longest s");
    for robot in ROBOTS {
        let own = || trips.iter().filter(|trip| trip.robot == robot);
        let [reached, collisions, false_arrivals] = [Ending::Reached, Ending::Collision, Ending::FalseArrival]
            .map(|ending| own().filter(|trip| trip.ending == ending).count());
        let [median, most, longest] =
            [0.5, 0.95, 1.0].map(|share| quantile(own().map(|trip| trip.time_without_pose), share));
        let count = own().count();
        println!(
            "| {robot} | {count} | {reached} | {collisions} | {false_arrivals} | {median:.1} / {most:.1} / {longest:.1} |"
        );
    }
}

/// A trip counts in the row of each of its faults.
pub(super) fn by_fault(trips: &[Trip]) {
    heading(&format!(
        "Fault|Trips|Reached|Collisions|False arrivals|Longest push, s|Trips with a push over {LONG_PUSH} s|People who walked into the robot"
    ));
    let row = |name: &str, belongs: &dyn Fn(&Trip) -> bool| {
        let own = || trips.iter().filter(|trip| belongs(trip));
        let [reached, collisions, false_arrivals] = [Ending::Reached, Ending::Collision, Ending::FalseArrival]
            .map(|ending| own().filter(|trip| trip.ending == ending).count());
        let longest = own().map(|trip| trip.longest_push).fold(0.0, f64::max);
        let long = own().filter(|trip| trip.longest_push > LONG_PUSH).count();
        let (count, touches) = (own().count(), own().map(|trip| trip.touches_by_people).sum::<usize>());
        if count > 0 {
            println!(
                "| {name} | {count} | {reached} | {collisions} | {false_arrivals} | {longest:.1} | {long} | {touches} |"
            );
        }
    };
    for fault in Fault::value_variants() {
        row(&fault.to_string(), &|trip| trip.faults.contains(fault));
    }
    row("No room for the fault", &|trip| trip.faults.is_empty());
    row("One fault", &|trip| trip.faults.len() == 1);
    row("Several", &|trip| trip.faults.len() > 1);
    row("All", &|_| true);
}

pub(super) fn driving_time(trips: &[Trip]) {
    let reached = || trips.iter().filter(|trip| trip.ending == Ending::Reached);
    let (time, distance) =
        reached().fold((0.0, 0.0), |(time, distance), trip| (time + trip.time, distance + trip.distance));
    println!("\nThe {} trips that were reached took {time:.0} s, for {distance:.0} m of route.", reached().count());
}
