//! Serving and calling a node's services.

use std::rc::Rc;
use std::time::Duration;

use ferronav_messages::{Message, Service};
use ferronav_nodes::{CallId, Outcome};
use r2r::{QosProfile, ServiceRequest, WrappedServiceTypeSupport};
use tokio::sync::oneshot;

use crate::inbox::{Caller, Event};
use crate::link::{Link, respond};
use crate::wire;

/// A server that takes longer than this to answer, or to accept a goal, is taken to be gone.
pub(crate) const TIMEOUT: Duration = Duration::from_secs(5);

/// Makes a call. The receiver ends when the node withdraws it.
pub(crate) type ClientFn = Box<dyn Fn(CallId, &Message, oneshot::Receiver<()>) -> r2r::Result<()>>;

impl<T: WrappedServiceTypeSupport + 'static> Caller for ServiceRequest<T> {
    fn reply(self: Box<Self>, _: Outcome, result: &Message) -> r2r::Result<()> {
        wire::to_ros(result).map(|response| respond(*self, response))
    }
}

pub(crate) fn serve<T: WrappedServiceTypeSupport + 'static>(
    link: &mut Link,
    name: &str,
    service: Service,
) -> r2r::Result<()> {
    let port: Rc<str> = name.into();
    link.serve::<T>(name, move |inbox, request| match wire::from_ros(service.kinds().0, &request.message) {
        Ok(message) => inbox.push(Event::Call(port.clone(), inbox.new_call(), message, Box::new(request))),
        Err(cause) => {
            inbox.push(Event::Message(port.clone(), Err(cause)));
            respond(request, Default::default());
        }
    })
}

pub(crate) fn client<T: WrappedServiceTypeSupport + 'static>(
    link: &mut Link,
    name: &str,
    service: Service,
) -> r2r::Result<ClientFn> {
    let (client, inbox) =
        (Rc::new(link.ros.create_client::<T>(name, QosProfile::services_default())?), link.inbox.clone());
    Ok(Box::new(move |id, request, withdrawn| {
        let (client, inbox, request) = (client.clone(), inbox.clone(), wire::to_ros(request)?);
        tokio::task::spawn_local(async move {
            let response = tokio::select! {
                biased;
                _ = withdrawn => None,
                response = ask(&client, &request, TIMEOUT) => response,
            };
            if let Some(Ok(response)) = response.map(|response| wire::from_ros(service.kinds().1, &response)) {
                inbox.push(Event::Reply(id, Outcome::Succeeded, response));
            }
        });
        Ok(())
    }))
}

/// The response, if a server is there or comes, and gives it in time.
pub(crate) async fn ask<T: WrappedServiceTypeSupport + 'static>(
    client: &r2r::Client<T>,
    request: &T::Request,
    timeout: Duration,
) -> Option<T::Response> {
    let exchange = async {
        r2r::Node::is_available(client)?.await?;
        client.request(request)?.await
    };
    tokio::time::timeout(timeout, exchange).await.ok()?.ok()
}
