//! Keeps samples in stamp order, however they arrive.

use std::collections::VecDeque;

use ferronav_geometry::Stamp;

use crate::filter::{Estimate, Filter};
use crate::{FusionParams, GyroFault, Measurement, Method, Rejection};

const MAX_HISTORY: usize = 2000;

#[derive(Clone, Debug)]
struct Entry {
    source: usize,
    measurement: Measurement,
    /// The filter after this sample, at the sample's stamp.
    filter: Filter,
    used: bool,
}

/// The filter, with the recent history that lets it take late samples.
#[derive(Clone, Debug)]
pub struct Fusion {
    params: FusionParams,
    is_in_information_form: bool,
    /// The filter before the first entry, once entries have been forgotten.
    base: Option<Filter>,
    entries: VecDeque<Entry>,
}

impl Fusion {
    /// A filter at the origin that has seen nothing.
    pub fn new(params: FusionParams) -> Self {
        Self { params, is_in_information_form: false, base: None, entries: VecDeque::new() }
    }

    /// The same as an extended information filter, whatever the `method`. It gives the EKF's results, to rounding.
    pub fn in_information_form(params: FusionParams) -> Self {
        Self { is_in_information_form: true, ..Self::new(FusionParams { method: Method::Extended, ..params }) }
    }

    /// Takes a sample. `source` is a small number that tells the sensors apart.
    pub fn add(&mut self, source: usize, stamp: Stamp, measurement: Measurement) -> Result<(), Rejection> {
        let reading = measurement.reading();
        if !reading.value.iter().chain(&reading.covariance).all(|value| value.is_finite()) {
            return Err(Rejection::NotFinite);
        }
        if reading.covariance.diagonal().min() < 0.0 {
            return Err(Rejection::BadCovariance);
        }
        if let (Some(base), Some(newest)) = (&self.base, self.entries.back())
            && stamp <= base.stamp
        {
            return Err(Rejection::TooLate(newest.filter.stamp.since(stamp)));
        }
        let place = self.entries.partition_point(|entry| entry.filter.stamp <= stamp);
        let mut simultaneous = self.entries.range(..place).rev().take_while(|entry| entry.filter.stamp == stamp);
        let is_same_sensor = |entry: &Entry| {
            entry.source == source && std::mem::discriminant(&entry.measurement) == std::mem::discriminant(&measurement)
        };
        if !matches!(measurement, Measurement::SetPose(_)) && simultaneous.any(is_same_sensor) {
            return Err(Rejection::Duplicate);
        }

        let later = self.entries.split_off(place);
        let outcome = self.append(source, stamp, measurement);
        for entry in later {
            // Each of these had its own outcome reported when it first came.
            let _ = self.append(entry.source, entry.filter.stamp, entry.measurement);
        }
        self.forget_old_entries();
        outcome
    }

    /// The estimate at the latest sample that was used.
    pub fn estimate(&self) -> Option<Estimate> {
        self.entries.iter().rfind(|entry| entry.used).map(|entry| entry.filter.estimate())
    }

    /// What is wrong with the gyro of `source`, while the wheels outvote it.
    pub fn gyro_fault(&self, source: usize) -> Option<GyroFault> {
        self.entries.back()?.filter.gyro_fault(source)
    }

    /// Takes the settings of `other` for the samples to come. The method stays as it is.
    pub fn adopt_settings(&mut self, other: &Self) {
        self.params = FusionParams { method: self.params.method, ..other.params.clone() };
    }

    /// Forgets everything, as is due when time has jumped back.
    pub fn reset(&mut self) {
        self.base = None;
        self.entries.clear();
    }

    fn append(&mut self, source: usize, stamp: Stamp, measurement: Measurement) -> Result<(), Rejection> {
        let before = self.entries.back().map(|entry| &entry.filter).or(self.base.as_ref());
        let mut filter =
            before.cloned().unwrap_or_else(|| Filter::new(stamp, &self.params, self.is_in_information_form));
        let outcome = filter.apply(source, stamp, &measurement, &self.params);
        if !filter.is_finite() {
            return Err(Rejection::NotFinite);
        }
        self.entries.push_back(Entry { source, measurement, filter, used: outcome.is_ok() });
        outcome
    }

    fn forget_old_entries(&mut self) {
        let Some(newest) = self.entries.back().map(|entry| entry.filter.stamp) else { return };
        while self.entries.len() > MAX_HISTORY
            || self.entries.front().is_some_and(|entry| newest.since(entry.filter.stamp) > self.params.history_length)
        {
            self.base = self.entries.pop_front().map(|entry| entry.filter);
        }
    }
}
