//! The SPARQL Protocol for a [`Proxy`], at any path. It has no users, so it keeps web pages from reaching it.

use std::convert::Infallible;
use std::net::{IpAddr, SocketAddr, TcpListener};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use bytes::Bytes;
use edgelore::{DatabaseOptions, Monitor, Proxy, ProxyAnswer, RdfFormat, ResultFormat};
use edgelore_service::{Code, Question, Result};
use http_body_util::{BodyExt, Full, Limited};
use hyper::body::Incoming;
use hyper::http::request::Parts;
use hyper::{Method, Request, Response};
use hyper_util::rt::{TokioIo, TokioTimer};

use crate::media::{RESULTS, labelled, negotiate, negotiate_rdf};

const LONGEST_REQUEST: usize = 16 << 20;
/// More wait for their turn.
const MOST_RUNNING: usize = 32;
const SENDING: Duration = Duration::from_secs(60);

/// A proxy that has its port, and is yet to serve.
pub struct ProxyServer {
    listener: TcpListener,
    address: SocketAddr,
    proxy: Arc<Proxy>,
}

/// Stops a request's work when its client has gone.
struct Presence(Monitor);

impl Drop for Presence {
    fn drop(&mut self) {
        self.0.cancel();
    }
}

impl ProxyServer {
    /// Takes the port; 0 is any free one.
    pub fn bind(proxy: Proxy, address: SocketAddr) -> Result<Self> {
        let failure =
            |cause| Code::BadArgument.fault(format!("cannot listen on {address}: {cause}; give another --port"));
        let listener = TcpListener::bind(address).map_err(failure)?;
        listener.set_nonblocking(true).map_err(failure)?;
        Ok(Self { address: listener.local_addr().map_err(failure)?, listener, proxy: Arc::new(proxy) })
    }

    /// Where it answers.
    pub fn url(&self) -> String {
        format!("http://{}/sparql", self.address)
    }

    /// Serves until `stop` is set.
    pub fn run(self, stop: &AtomicBool) -> Result {
        let failure = |cause| Code::Internal.fault(format!("cannot start serving: {cause}"));
        let mut runtime = tokio::runtime::Builder::new_current_thread();
        let runtime = runtime.enable_all().max_blocking_threads(MOST_RUNNING).thread_stack_size(8 << 20).build();
        runtime.map_err(failure)?.block_on(async {
            let (listener, is_local) =
                (tokio::net::TcpListener::from_std(self.listener), self.address.ip().is_loopback());
            let (listener, pause) = (listener.map_err(failure)?, Duration::from_millis(50));
            while !stop.load(Ordering::Relaxed) {
                match tokio::time::timeout(pause, listener.accept()).await {
                    Ok(Ok((socket, _))) => drop(tokio::spawn(serve(socket, self.proxy.clone(), is_local))),
                    Ok(Err(_)) => tokio::time::sleep(pause).await,
                    Err(_) => {}
                }
            }
            Ok(())
        })
    }
}

async fn serve(socket: tokio::net::TcpStream, proxy: Arc<Proxy>, is_local: bool) {
    let _ = socket.set_nodelay(true);
    let respond = |request| async {
        let (status, media_type, body) = match answer(request, proxy.clone(), is_local).await {
            Ok((media_type, body)) => (200, media_type, body),
            Err(fault) => (fault.kind.on_the_wire().0, "text/plain", format!("{fault}\n").into_bytes()),
        };
        let response = Response::builder().status(status).header("content-type", labelled(media_type));
        let response =
            response.header("x-content-type-options", "nosniff").header("content-security-policy", "sandbox");
        Ok::<_, Infallible>(response.body(Full::new(Bytes::from(body))).unwrap_or_default())
    };
    let mut http = hyper::server::conn::http1::Builder::new();
    let _ =
        http.timer(TokioTimer::new()).serve_connection(TokioIo::new(socket), hyper::service::service_fn(respond)).await;
}

fn header<'a>(head: &'a Parts, name: &str) -> Option<&'a str> {
    head.headers.get(name).and_then(|value| value.to_str().ok())
}

/// A page may send a form to any address, or have its own name point at this machine.
fn check_sender(head: &Parts, is_local: bool) -> Result {
    let host = header(head, "host").and_then(|host| host.parse::<hyper::http::uri::Authority>().ok());
    let is_own =
        |name: &str| name.eq_ignore_ascii_case("localhost") || name.trim_matches(['[', ']']).parse::<IpAddr>().is_ok();
    if head.headers.contains_key("origin") || is_local && host.is_some_and(|host| !is_own(host.host())) {
        return Code::Forbidden.fail("the proxy takes no requests from web pages, nor for another host's name");
    }
    Ok(())
}

async fn answer(request: Request<Incoming>, proxy: Arc<Proxy>, is_local: bool) -> Result<(&'static str, Vec<u8>)> {
    let (head, body) = request.into_parts();
    check_sender(&head, is_local)?;
    let body = tokio::time::timeout(SENDING, Limited::new(body, LONGEST_REQUEST).collect()).await;
    let body = body.or_else(|_| Code::RequestStalled.fail("the request did not arrive within a minute"))?;
    let body = body.or_else(|_| Code::TooLarge.fail("the request is cut short, or over 16 MiB"))?.to_bytes();
    let presence = Presence(Monitor::new());
    let monitor = presence.0.clone();
    let work = tokio::task::spawn_blocking(move || run(&head, &body, &proxy, &monitor));
    work.await.unwrap_or_else(|_| Code::Internal.fail("the request failed through a fault in Edgelore"))
}

fn parameters(head: &Parts, body: &[u8]) -> Result<Vec<(String, String)>> {
    let decoded = |text: &[u8]| form_urlencoded::parse(text).into_owned().collect::<Vec<_>>();
    let (mut all, kind) = (decoded(head.uri.query().unwrap_or_default().as_bytes()), header(head, "content-type"));
    let kind = kind.and_then(|kind| kind.split(';').next()).unwrap_or_default().trim().to_ascii_lowercase();
    match (&head.method, kind.strip_prefix("application/").unwrap_or_default()) {
        (&Method::GET | &Method::HEAD, _) if all.iter().all(|(name, _)| name != "update") => {}
        (&Method::POST, "x-www-form-urlencoded") => all.extend(decoded(body)),
        (&Method::POST, kind @ ("sparql-query" | "sparql-update")) => {
            let text = str::from_utf8(body).or_else(|_| Code::BadQuery.fail("the request is not UTF-8"))?;
            all.push((kind.trim_start_matches("sparql-").into(), text.into()));
        }
        (&Method::POST, _) => return Code::WrongMediaType.fail("send a form, or application/sparql-query or -update"),
        _ => return Code::WrongMethod.fail("send a query with GET or POST, and an update with POST"),
    }
    Ok(all)
}

fn run(head: &Parts, body: &[u8], proxy: &Proxy, monitor: &Monitor) -> Result<(&'static str, Vec<u8>)> {
    let parameters = parameters(head, body)?;
    let question = Question::from_parameters(&parameters)?;
    if question.model.is_some() || question.transaction.is_some() || question.timeout.is_some() {
        return Code::Unsupported.fail("the proxy takes no model, txid or timeout");
    }
    let request = question.request(&question.text, &DatabaseOptions::new())?.monitor(monitor);
    if parameters.iter().any(|(name, _)| name == "update") {
        proxy.update(request)?;
        return Ok(("text/plain", Vec::new()));
    }
    let (answer, accept, mut out) = (proxy.query(request)?, header(head, "accept"), Vec::new());
    let (media_type, results, statements) = match &answer {
        ProxyAnswer::Statements(quads) => {
            let has_graphs = quads.iter().any(|quad| quad.graph.as_term().is_some());
            negotiate_rdf(accept, has_graphs).map(|(name, format)| (name, ResultFormat::Json, format))
        }
        _ => negotiate(accept, &RESULTS).map(|(name, format)| (name, format, RdfFormat::Turtle)),
    }?;
    answer.write(&mut out, results, statements)?;
    Ok((media_type, out))
}
