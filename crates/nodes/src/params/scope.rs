//! Which setting holds for a key, among several sources and blocks.

use std::collections::BTreeMap;

use ferronav_formats::params::{ParameterSet, Setting};

/// What holds for each key, with the rank of its source.
pub(super) type Scope = BTreeMap<String, (Setting, usize)>;

/// Every setting with the rank of its source: 0 for the first file or flag, 1 for the next, and so on.
pub(super) fn ranked(parameters: &ParameterSet) -> impl Iterator<Item = (&Setting, usize)> {
    let sources = parameters.settings().chunk_by(|one, next| one.source == next.source);
    sources.enumerate().flat_map(|(rank, settings)| settings.iter().map(move |setting| (setting, rank)))
}

/// The settings for a node with the full names `own`, and for the `adopted` block. A later source wins, and within
/// one source the adopted block does, because there the key means something to Nav2.
pub(super) fn scope(parameters: &ParameterSet, own: &[String], adopted: Option<&str>) -> Scope {
    let mut best: BTreeMap<&str, ((usize, bool), &Setting)> = BTreeMap::new();
    for (setting, rank) in ranked(parameters) {
        let is_own = own.iter().any(|name| setting.applies_to(name));
        let precedence = (rank, !is_own);
        if (is_own || adopted.is_some_and(|name| setting.applies_to(name)))
            && best.get(&*setting.key).is_none_or(|(known, _)| *known <= precedence)
        {
            best.insert(&setting.key, (precedence, setting));
        }
    }
    best.into_iter().map(|(key, ((rank, _), setting))| (key.into(), (setting.clone(), rank))).collect()
}
