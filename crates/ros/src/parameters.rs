//! The parameter services, over the parameters that the node has read.

use ferronav_formats::params::Value;
use ferronav_nodes::Declared;
use r2r::rcl_interfaces::msg::{
    ListParametersResult, Parameter, ParameterDescriptor, ParameterEvent, ParameterValue, SetParametersResult,
};
use r2r::rcl_interfaces::srv::{
    DescribeParameters, GetParameterTypes, GetParameters, ListParameters, SetParameters, SetParametersAtomically,
};
use r2r::{Publisher, QosProfile};

use crate::link::Link;
use crate::managed::ManagedNode;
use crate::{clock, wire::plain};

/// `rcl_interfaces/ParameterType`. An array's is 5 more than its items'.
const BOOL: u8 = 1;
const INTEGER: u8 = 2;
const DOUBLE: u8 = 3;
const STRING: u8 = 4;
const ARRAY: u8 = 5;

/// Announces changes on `/parameter_events`.
#[derive(Clone)]
struct Events {
    publisher: Publisher<ParameterEvent>,
    node: String,
}

/// Serves them under the node name `name`.
pub(crate) fn serve(link: &mut Link, name: &str) -> r2r::Result<()> {
    let events = Events {
        publisher: link.ros().create_publisher("/parameter_events", QosProfile::default())?,
        node: link.resolve(name),
    };
    let atomic_events = events.clone();
    link.answer::<ListParameters::Service>(&format!("{name}/list_parameters"), list)?;
    link.answer::<GetParameters::Service>(&format!("{name}/get_parameters"), |node, request| {
        GetParameters::Response { values: request.names.iter().map(|name| value(node, name)).collect() }
    })?;
    link.answer::<GetParameterTypes::Service>(&format!("{name}/get_parameter_types"), |node, request| {
        GetParameterTypes::Response { types: request.names.iter().map(|name| value(node, name).type_).collect() }
    })?;
    link.answer::<DescribeParameters::Service>(&format!("{name}/describe_parameters"), |node, request| {
        let describe = |name: &String| ParameterDescriptor {
            name: name.clone(),
            type_: value(node, name).type_,
            description: find(node, name).map_or("", |declared| declared.help).into(),
            dynamic_typing: true,
            ..ParameterDescriptor::default()
        };
        DescribeParameters::Response { descriptors: request.names.iter().map(describe).collect() }
    })?;
    link.answer::<SetParameters::Service>(&format!("{name}/set_parameters"), move |node, request| {
        SetParameters::Response { results: request.parameters.chunks(1).map(|one| set(node, one, &events)).collect() }
    })?;
    link.answer::<SetParametersAtomically::Service>(
        &format!("{name}/set_parameters_atomically"),
        move |node, request| SetParametersAtomically::Response {
            result: set(node, &request.parameters, &atomic_events),
        },
    )
}

fn find<'a>(node: &'a dyn ManagedNode, name: &str) -> Option<&'a Declared> {
    node.declared().find(|declared| declared.key == name)
}

fn value(node: &dyn ManagedNode, name: &str) -> ParameterValue {
    find(node, name).map(|declared| to_ros(&declared.value)).unwrap_or_default()
}

/// Lists those that have a value: a dump with an empty one could not be loaded again.
fn list(node: &mut dyn ManagedNode, request: &ListParameters::Request) -> ListParameters::Response {
    let is_listed = |name: &&str| {
        let is_shallow = |rest: &str| request.depth == 0 || (rest.matches('.').count() as u64) < request.depth;
        let is_under =
            |prefix: &String| name == prefix || name.strip_prefix(&format!("{prefix}.")).is_some_and(is_shallow);
        if request.prefixes.is_empty() { is_shallow(name) } else { request.prefixes.iter().any(is_under) }
    };
    let set = node.declared().filter(|declared| declared.value != Value::Null);
    let names: std::collections::BTreeSet<&str> = set.map(|declared| declared.key.as_str()).filter(is_listed).collect();
    let prefixes: std::collections::BTreeSet<&str> =
        names.iter().filter_map(|name| Some(name.rsplit_once('.')?.0)).collect();
    let [names, prefixes] = [names, prefixes].map(|set| set.into_iter().map(plain).collect());
    ListParameters::Response { result: ListParametersResult { names, prefixes } }
}

fn set(node: &mut dyn ManagedNode, parameters: &[Parameter], events: &Events) -> SetParametersResult {
    // A dump that is loaded again repeats every value, those that cannot change too.
    let changed: Vec<Parameter> =
        parameters.iter().filter(|p| p.value.type_ == 0 || p.value != value(node, &p.name)).cloned().collect();
    let changes: Vec<(String, Value)> = changed.iter().map(|p| (p.name.clone(), from_ros(&p.value))).collect();
    if let Err(reason) = if changes.is_empty() { Ok(()) } else { node.reconfigure(&changes) } {
        return SetParametersResult { successful: false, reason: plain(&reason) };
    }
    let _ = events.publisher.publish(&ParameterEvent {
        stamp: clock::to_ros(clock::wall()),
        node: events.node.clone(),
        changed_parameters: changed,
        ..ParameterEvent::default()
    });
    SetParametersResult { successful: true, reason: String::new() }
}

fn to_ros(value: &Value) -> ParameterValue {
    let mut ros = ParameterValue::default();
    let all = |items: &[Value], test: fn(&Value) -> bool| items.iter().all(test);
    match value {
        Value::Null => {}
        Value::Bool(flag) => (ros.type_, ros.bool_value) = (BOOL, *flag),
        Value::Integer(count) => (ros.type_, ros.integer_value) = (INTEGER, *count),
        Value::Real(number) => (ros.type_, ros.double_value) = (DOUBLE, *number),
        Value::Text(text) => (ros.type_, ros.string_value) = (STRING, plain(text)),
        Value::List(items) if all(items, |item| matches!(item, Value::Bool(_))) => {
            (ros.type_, ros.bool_array_value) = (ARRAY + BOOL, items.iter().filter_map(Value::as_bool).collect());
        }
        Value::List(items) if all(items, |item| matches!(item, Value::Integer(_) | Value::Real(_))) => {
            (ros.type_, ros.double_array_value) = (ARRAY + DOUBLE, items.iter().filter_map(Value::as_number).collect());
        }
        Value::List(items) if all(items, |item| item.as_text().is_some()) => {
            let texts = items.iter().filter_map(Value::as_text).map(plain);
            (ros.type_, ros.string_array_value) = (ARRAY + STRING, texts.collect());
        }
        // ROS has no nested values; a footprint is read from its text just as well.
        nested => (ros.type_, ros.string_value) = (STRING, plain(&nested.to_string())),
    }
    ros
}

fn from_ros(ros: &ParameterValue) -> Value {
    fn list<T: Clone>(items: &[T], item: fn(T) -> Value) -> Value {
        Value::List(items.iter().cloned().map(item).collect())
    }
    match (ros.type_ > ARRAY, ros.type_ % ARRAY) {
        (false, BOOL) => Value::Bool(ros.bool_value),
        (false, INTEGER) => Value::Integer(ros.integer_value),
        (false, DOUBLE) => Value::Real(ros.double_value),
        (false, STRING) => Value::Text(ros.string_value.clone()),
        (true, BOOL) => list(&ros.bool_array_value, Value::Bool),
        (true, INTEGER) => list(&ros.integer_array_value, Value::Integer),
        (true, DOUBLE) => list(&ros.double_array_value, Value::Real),
        (true, STRING) => list(&ros.string_array_value, Value::Text),
        _ => Value::Null,
    }
}
