//! The way of one request: route, origin, credentials, body, lane, handler.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use edgelore::Monitor;
use edgelore_service::{Code, Fault, Result};
use hyper::body::Incoming;
use hyper::http::request::Parts;
use hyper::{Method, Request, Response};
use tokio::runtime::Runtime;
use tokio::sync::oneshot;

use crate::State;
use crate::access::ADMIN;
use crate::body::RequestBody;
use crate::call::{Call, header_text, parse_parameters};
use crate::connections::{Job, Link};
use crate::lanes::Lane;
use crate::origins::Origin;
use crate::reply::{CancelOnDrop, Delivery, Reply, ResponseBody};
use crate::routes::Takes;

pub async fn dispatch(state: Arc<State>, request: Request<Incoming>, link: Link) -> Response<ResponseBody> {
    let (head, body) = request.into_parts();
    let (method, uri) = (head.method.clone(), head.uri.clone());
    let origin = Origin::of(&head.headers, state.service.properties.text("cors.allowed.origins"));
    let mut response = handle(&state, head, body, &origin, link).await.unwrap_or_else(|fault| {
        // The query string is left out of the log: it may hold data.
        match (fault.kind, fault.kind.on_the_wire().0) {
            (Code::Unauthenticated | Code::Cancelled | Code::TimedOut | Code::OutputClosed, _) => {
                tracing::info!(%method, path = uri.path(), error = %fault, "refused or stopped a request")
            }
            (Code::Overloaded, _) | (_, ..500) => {}
            _ => tracing::error!(%method, path = uri.path(), error = %fault, "a request failed"),
        }
        let mut reply = Reply::of_fault(&fault);
        if fault.kind == Code::WrongMethod {
            reply = reply.header("allow", &state.router.methods_of(uri.path()).join(", "));
        }
        reply.into_response()
    });
    origin.add_headers(response.headers_mut());
    state.answered[usize::from(response.status().as_u16() / 100 - 1).min(4)].fetch_add(1, Ordering::Relaxed);
    response
}

async fn handle(
    state: &Arc<State>,
    head: Parts,
    body: Incoming,
    origin: &Origin,
    link: Link,
) -> Result<Response<ResponseBody>> {
    // Browsers send their stored credentials with another site's forms and images, so those must not change anything.
    let is_harmless =
        matches!(head.method, Method::GET | Method::HEAD) && !head.uri.path().starts_with("/admin/shutdown");
    match origin {
        Origin::Foreign if !is_harmless => {
            return Code::Forbidden
                .fail("pages of this origin may not call the server; list it in cors.allowed.origins");
        }
        _ if head.method == Method::OPTIONS => {
            return Ok(Reply::status(204)
                .header("allow", &state.router.methods_of(head.uri.path()).join(", "))
                .into_response());
        }
        _ => {}
    }
    let (found, credentials) =
        (state.router.find(&head.method, head.uri.path()), header_text(&head.headers, "authorization"));
    if credentials.is_some() || !found.as_ref().is_ok_and(|(route, _)| route.is_public()) {
        state.access.check(credentials).await?;
    }
    if header_text(&head.headers, "sd-run-as").is_some_and(|user| user != ADMIN) {
        return Code::Forbidden.fail("SD-Run-As names a user that does not exist; admin is the only one");
    }
    let ((route, path), properties) = (found?, &state.service.properties);
    let mut parameters = Vec::new();
    parse_parameters(head.uri.query().unwrap_or_default().as_bytes(), properties, &mut parameters)?;

    let is_within = route.lane != Lane::Control && parameters.iter().any(|(name, _)| name == "txid");
    let lane = if is_within { Lane::Transaction } else { route.lane };
    let queued = state.lanes.join(lane)?;
    let monitor = Monitor::new();
    let delivery = Delivery::new(&head, properties, &monitor, link.hang_up);
    let mut call = Call::new(state.clone(), head, path, parameters, monitor.clone());
    // A short body is read here, so that a slow sender holds no place in the lane.
    let is_rdf = route.takes == Takes::Rdf || route.takes == Takes::RdfOrSparql && !call.has_sparql_body();
    let body = RequestBody::new(body, &call.head.headers, properties, is_rdf, &monitor)?;
    let stream = if is_rdf { Some(body) } else { call.set_text(body.read_all().await?, route).map(|()| None)? };
    call.check_parameters(route)?;

    let places = (queued, state.lanes.reach_front(lane).await?);
    let (sender, receiver) = oneshot::channel();
    // If the connection breaks, hyper drops this future or the response's body, and with it the guard.
    let guard = CancelOnDrop(monitor.clone());
    let work = Box::new(move |runtime: &Arc<Runtime>| {
        call.stream = stream.map(|body| body.on(runtime));
        delivery.deliver((route.handler)(&mut call), sender, runtime);
        drop(places);
    });
    link.jobs.send(Job { monitor, work }).map_err(|_| panicked())?;
    let mut response = receiver.await.unwrap_or_else(|_| Err(panicked()))?;
    response.body_mut().keep(guard);
    Ok(response)
}

pub fn panicked() -> Fault {
    Code::Internal.fault("the request met a fault in Edgelore, and changed nothing; the server's log has the details, please report them")
}
