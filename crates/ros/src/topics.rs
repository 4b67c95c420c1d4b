//! Subscriptions and publishers, in raw CDR.

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::sync::Arc;

use ferronav_messages::Kind;
use ferronav_nodes::Qos;
use r2r::{PublisherUntyped, QosProfile};

use crate::inbox::Event;
use crate::link::Link;
use crate::wire::DIALECT;

/// How many messages wait in DDS for a busy node. The oldest are dropped.
pub(crate) fn depth(kind: Kind) -> usize {
    match kind {
        Kind::TfMessage => 100,
        Kind::Odometry | Kind::Imu => 50,
        Kind::OccupancyGrid | Kind::Clock | Kind::ParticleCloud | Kind::PointCloud2 => 1,
        _ => 10,
    }
}

pub(crate) fn subscribe(link: &mut Link, name: &str, kind: Kind, qos: Qos) -> r2r::Result<()> {
    subscribe_as(link, name, name.into(), kind, qos)
}

/// The same, with the messages under another name in the inbox.
pub(crate) fn subscribe_as(link: &mut Link, name: &str, port: Arc<str>, kind: Kind, qos: Qos) -> r2r::Result<()> {
    if name.contains('\0') {
        return Err(r2r::Error::RCL_RET_TOPIC_NAME_INVALID);
    }
    let (part, profile) = (DIALECT.message(kind), QosProfile::default().keep_last(depth(kind)));
    let mut open = |profile| link.ros().subscribe_raw(name, kind.ros_name(), profile);
    let decoded =
        move |bytes: &[u8]| Event::Message(port.clone(), part.decode(bytes).map(Arc::new).map_err(|e| e.to_string()));
    if qos != Qos::Latched {
        let messages = open(if qos == Qos::Sensor { profile.best_effort() } else { profile })?;
        link.each(messages, move |inbox, bytes| inbox.push(decoded(&bytes)));
        return Ok(());
    }
    // A durable subscription hears nothing from a volatile publisher, so there is one of each. A durable
    // publisher reaches both; a latched message is a state, so one that repeats the last is no news.
    let both = futures::stream::select(open(profile.clone().transient_local())?, open(profile)?);
    let mut last = None;
    link.each(both, move |inbox, bytes| {
        let checksum = BuildHasherDefault::<DefaultHasher>::new().hash_one(&bytes);
        if last.replace(checksum) != Some(checksum) {
            inbox.push(decoded(&bytes));
        }
    });
    Ok(())
}

pub(crate) fn publisher(link: &mut Link, name: &str, kind: Kind, qos: Qos) -> r2r::Result<PublisherUntyped> {
    let profile = match qos {
        Qos::Sensor => QosProfile::sensor_data(),
        Qos::Reliable => QosProfile::default().keep_last(depth(kind)),
        Qos::Latched => QosProfile::default().keep_last(1).transient_local(),
    };
    link.ros().create_publisher_untyped(name, kind.ros_name(), profile)
}
