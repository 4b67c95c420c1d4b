//! The lists of plugins' ids.

use ferronav_formats::params::Value;

use crate::Params;

pub(crate) const DEFAULT_CONTROLLER: &str = "FollowPath";
/// More than anyone configures, and few enough to make at once.
const MAX_PLUGINS: usize = 32;

/// The ids under `key`, or else the one under its singular, as in Humble, or else `default`. There is at least one.
pub(crate) fn ids(params: &mut Params, key: &str, default: &str) -> Vec<String> {
    let singular = key.trim_end_matches('s');
    let single =
        params.given(singular).and_then(Value::as_text).is_some().then(|| {
            params.read_only(|params| params.optional_text(singular, "The id of the only plugin of this kind"))
        });
    let default = single.flatten().unwrap_or(default.into());
    let help = "The ids that a goal can name. The first is the default, and each has the keys below";
    let ids = params.read_only(|params| params.names_or(key, &[&default], help));
    let is_usable = (1..=MAX_PLUGINS).contains(&ids.len());
    params.require(key, is_usable, &format!("a list of 1 to {MAX_PLUGINS} names"));
    if is_usable { ids } else { vec![default] }
}

pub(crate) fn controller_ids(params: &mut Params) -> Vec<String> {
    ids(params, "controller_plugins", DEFAULT_CONTROLLER)
}
