//! A costmap's layers and filters, known by their plugins whatever their names.

use ferronav_formats::params::Value;

use super::fact::Fact;
use super::kind::{GLOBAL_COSTMAP, LOCAL_COSTMAP};
use crate::{Params, topics};

/// The kinds of layer whose work is built in.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum LayerKind {
    Static,
    Inflation,
    KeepOut,
    Speed,
    /// It only takes marks away, so the robot is no less safe without it.
    Denoise,
}

const CLASSES: [(&str, LayerKind); 5] = [
    ("StaticLayer", LayerKind::Static),
    ("InflationLayer", LayerKind::Inflation),
    ("KeepoutFilter", LayerKind::KeepOut),
    ("SpeedFilter", LayerKind::Speed),
    ("DenoiseLayer", LayerKind::Denoise),
];

/// The name of the costmap's first layer of this kind, or else the `usual` one.
pub(crate) fn name_of(params: &Params, kind: LayerKind, usual: &str) -> String {
    listed(params).into_iter().find(|name| kind_of(params, name) == Some(kind)).unwrap_or(usual.into())
}

/// The topic of the costmap's map, which its static layer may name too.
pub(crate) fn map_topic(params: &mut Params) -> Fact<String> {
    let own = format!("{}.map_topic", name_of(params, LayerKind::Static, "static_layer"));
    let keys = params.has(&own).then_some(&*own).into_iter().chain(["map_topic"]);
    let stated: Vec<Fact<String>> = keys
        .map(|key| {
            let topic = params.topic(key, topics::MAP, "The map's topic");
            params.fact(key, topic)
        })
        .collect();
    stated.into_iter().find(|topic| !topic.value.is_empty()).unwrap_or(Fact::default(topics::MAP.into()))
}

/// Whether the layer names sensors that can be read.
pub(crate) fn has_sensors(params: &Params, layer: &str) -> bool {
    ["observation_sources", "topics"].iter().any(|key| params.has(&format!("{layer}.{key}")))
}

/// Tells the user of the layers that would keep the robot from something, and do not run as they are.
pub(crate) fn review(params: &mut Params) {
    for block in [LOCAL_COSTMAP, GLOBAL_COSTMAP] {
        params.in_block(block, |params| {
            for name in listed(params).iter().filter(|name| !has_sensors(params, name)).collect::<Vec<_>>() {
                let Some(plugin) = plugin(params, name).map(str::to_owned) else { continue };
                match kind_of(params, name) {
                    Some(LayerKind::KeepOut) => params.safety_note(format!(
                        "the keep-out filter takes its mask from {}, which `keepout_mask:=` publishes; without one there are no zones",
                        topics::KEEP_OUT_MASK
                    )),
                    Some(_) => {}
                    None => params.safety_note(format!(
                        "the layer {name} ({plugin}) is not built in, so what it alone marks is not avoided"
                    )),
                }
            }
        });
    }
}

/// The enabled layers and filters.
fn listed(params: &Params) -> Vec<String> {
    let lists = ["plugins", "filters"].into_iter().filter_map(|key| params.given(key)?.as_list());
    let is_enabled = |name: &&str| params.given(&format!("{name}.enabled")).and_then(Value::as_bool) != Some(false);
    lists.flatten().filter_map(Value::as_text).filter(is_enabled).map(String::from).collect()
}

fn plugin<'a>(params: &'a Params, layer: &str) -> Option<&'a str> {
    params.given(&format!("{layer}.plugin"))?.as_text()
}

fn kind_of(params: &Params, layer: &str) -> Option<LayerKind> {
    let class = plugin(params, layer)?.rsplit([':', '/']).next()?;
    CLASSES.iter().find(|(known, _)| *known == class).map(|&(_, kind)| kind)
}
