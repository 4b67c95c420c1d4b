//! One rcl node, and the inbox that its endpoints fill.

use std::rc::Rc;
use std::time::Duration;

use futures::{Stream, StreamExt};
use r2r::{QosProfile, ServiceRequest, WrappedServiceTypeSupport};

use crate::arguments::Remaps;
use crate::failure::Failure;
use crate::inbox::{Event, Inbox};
use crate::managed::ManagedNode;
use crate::timed_drop::TimedDrop;

pub(crate) struct Link {
    pub(crate) ros: TimedDrop<r2r::Node>,
    pub(crate) inbox: Rc<Inbox>,
    pub(crate) name: String,
    /// Empty for the root.
    pub(crate) namespace: String,
    remaps: Remaps,
    context: r2r::Context,
    /// Nodes that only put another name into the graph.
    aliases: Vec<TimedDrop<r2r::Node>>,
}

impl Link {
    pub(crate) fn new(context: r2r::Context, default_name: &str, remaps: Remaps) -> Result<Self, Failure> {
        let ros = TimedDrop::new(r2r::Node::create(context.clone(), default_name, "")?);
        let (name, namespace) = (ros.name()?, ros.namespace()?.trim_end_matches('/').into());
        Ok(Self { ros, inbox: Rc::default(), name, namespace, remaps, context, aliases: Vec::new() })
    }

    /// Puts a node of this name into the graph, unless a remapping gives every node of the process one name.
    pub(crate) fn appear_as(&mut self, alias: &str) -> r2r::Result<()> {
        let node = TimedDrop::new(r2r::Node::create(self.context.clone(), alias, &self.namespace)?);
        if node.name()? == alias {
            self.aliases.push(node);
        }
        Ok(())
    }

    /// The full name of a port, after remapping.
    pub(crate) fn resolve(&self, name: &str) -> String {
        self.remaps.resolve(name, &self.namespace, &self.name)
    }

    /// Waits up to `timeout` for anything to come, and lets the endpoints' tasks take it.
    pub(crate) async fn spin(&mut self, timeout: Duration) {
        self.ros.spin_once(timeout);
        tokio::task::yield_now().await;
    }

    /// Has `take` called with each item of `stream`.
    pub(crate) fn each<T>(&self, stream: impl Stream<Item = T> + 'static, mut take: impl FnMut(&Inbox, T) + 'static) {
        let inbox = self.inbox.clone();
        tokio::task::spawn_local(stream.for_each(move |item| {
            take(&inbox, item);
            std::future::ready(())
        }));
    }

    /// Has `take` called with each request to a service.
    pub(crate) fn serve<T: WrappedServiceTypeSupport + 'static>(
        &mut self,
        name: &str,
        take: impl FnMut(&Inbox, ServiceRequest<T>) + 'static,
    ) -> r2r::Result<()> {
        let requests = self.ros.create_service::<T>(name, QosProfile::services_default())?;
        self.each(requests, take);
        Ok(())
    }

    /// Serves a service that the driver answers by itself.
    pub(crate) fn answer<T: WrappedServiceTypeSupport + 'static>(
        &mut self,
        name: &str,
        answer: impl Fn(&mut dyn ManagedNode, &T::Request) -> T::Response + Clone + 'static,
    ) -> r2r::Result<()> {
        self.serve::<T>(name, move |inbox, request| {
            let answer = answer.clone();
            inbox.push(Event::Job(Box::new(move |driver| {
                let response = answer(driver, &request.message);
                respond(request, response);
            })));
        })
    }

    /// The type of a topic in the graph, and whether it has others too. r2r reports only the first rightly.
    pub(crate) fn type_of(&self, name: &str) -> Option<(String, bool)> {
        let types = self.ros.get_topic_names_and_types().ok()?.remove(&self.resolve(name))?;
        Some((types.first()?.clone(), types.len() > 1))
    }
}

/// Answers a request. DDS refuses while it has not yet found the client's reader, which a client that
/// is quick to ask can outrun; it would then wait for ever, so this tries again for a while.
pub(crate) fn respond<T: WrappedServiceTypeSupport + 'static>(request: ServiceRequest<T>, response: T::Response) {
    if request.clone().respond(response.clone()).is_err() {
        tokio::task::spawn_local(async move {
            for pause in [100, 200, 500, 1000, 2000] {
                tokio::time::sleep(Duration::from_millis(pause)).await;
                if request.clone().respond(response.clone()).is_ok() {
                    return;
                }
            }
        });
    }
}
