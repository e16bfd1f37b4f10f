//! Getting a document, or the answer to a form, over HTTP or HTTPS.
//!
//! Each step of a redirect resolves its name once, and connects only to those of the addresses that the policy allows,
//! so a name that changes its answer gains nothing. No proxy is used, and credentials go only where they were meant for.

use std::io::{self, Read};
use std::net::SocketAddr;
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use bytes::Bytes;
use http_body_util::{BodyExt, Full};
use hyper::body::Incoming;
use hyper::{Request, Response, header};
use hyper_util::rt::TokioIo;
use tokio::net::TcpStream;
use tokio::runtime::Runtime;
use url::{Position, Url};

use crate::tls::{self, ClientConfig, Trust};
use crate::{NetError, Policy, Result, Stream};

const MOST_REDIRECTS: usize = 10;
/// How often a wait looks whether it was cancelled.
const POLL: Duration = Duration::from_millis(25);

/// Fetches what its policy allows.
pub struct Fetcher {
    policy: Policy,
    trust: Trust,
    /// Made when it is first needed, as reading the system's authorities takes a while.
    tls: OnceLock<Arc<ClientConfig>>,
    patience: Duration,
    most_bytes: u64,
}

/// What is sent to an address.
#[derive(Clone, Copy)]
pub struct Form<'a> {
    /// URL-encoded.
    pub body: &'a str,
    /// The value of the header `Authorization`.
    pub authorization: Option<&'a str>,
}

/// A document, to be read as it arrives.
pub struct Fetched {
    /// Where it was found, after any redirects.
    pub url: String,
    /// Its `Content-Type`, in lower case and without parameters; or nothing.
    pub media_type: String,
    /// The address of its JSON-LD form, if its `Link` header names one.
    pub json_ld: Option<String>,
    body: Incoming,
    unread: Bytes,
    allowance: u64,
    waiter: Waiter,
}

/// Runs the connection, for as long as the other end keeps answering and the caller wants it.
struct Waiter {
    /// Until it is dropped.
    runtime: Option<Runtime>,
    patience: Duration,
    is_cancelled: Box<dyn Fn() -> bool + Send>,
}

fn failed(problem: impl ToString) -> NetError {
    NetError::Failed(problem.to_string())
}

impl Waiter {
    fn wait<T>(&self, step: impl Future<Output = Result<T>>) -> Result<T> {
        let (start, mut step) = (Instant::now(), std::pin::pin!(step));
        while let Some(runtime) = self.runtime.as_ref().filter(|_| !(self.is_cancelled)()) {
            if let Ok(result) = runtime.block_on(async { tokio::time::timeout(POLL, step.as_mut()).await }) {
                return result;
            } else if start.elapsed() > self.patience {
                return Err(failed(format!("it was silent for {:?} (outbound.timeout)", self.patience)));
            }
        }
        Err(failed("cancelled"))
    }
}

impl Drop for Waiter {
    fn drop(&mut self) {
        // A name that is still being resolved cannot be stopped, and must not be waited for.
        self.runtime.take().into_iter().for_each(Runtime::shutdown_background);
    }
}

impl Fetcher {
    /// `patience` is how long the other end may be silent.
    pub fn new(policy: Policy, trust: Trust, patience: Duration, most_bytes: u64) -> Self {
        Self { policy, trust, tls: OnceLock::new(), patience, most_bytes }
    }

    /// Starts to fetch `url`. This and later reads fail soon after `is_cancelled` says so.
    pub fn get(&self, url: &str, accept: &str, is_cancelled: impl Fn() -> bool + Send + 'static) -> Result<Fetched> {
        self.send(url, accept, None, is_cancelled)
    }

    /// The same, and with a form it posts that.
    pub fn send<'f>(
        &self,
        url: &str,
        accept: &str,
        mut form: Option<Form<'f>>,
        is_cancelled: impl Fn() -> bool + Send + 'static,
    ) -> Result<Fetched> {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().map_err(failed)?;
        let waiter = Waiter { runtime: Some(runtime), patience: self.patience, is_cancelled: Box::new(is_cancelled) };
        let mut url = Url::parse(url).map_err(|error| NetError::Invalid(format!("it is not a URL: {error}")))?;
        for _ in 0..=MOST_REDIRECTS {
            let (head, mut body) = waiter.wait(self.request(&url, accept, form))?.into_parts();
            let text = |name| head.headers.get(name).map(|value| String::from_utf8_lossy(value.as_bytes()));
            if let Some(location) = text(header::LOCATION).filter(|_| head.status.is_redirection()) {
                let next = url.join(&location).map_err(|error| failed(format!("it redirects to no URL: {error}")))?;
                if url.scheme() == "https" && next.scheme() != "https" {
                    return Err(NetError::Refused("it redirects from https to an address without TLS".into()));
                }
                let kept = |form: Form<'f>| Form {
                    authorization: form.authorization.filter(|_| next.origin() == url.origin()),
                    ..form
                };
                (form, url) = (form.filter(|_| head.status != 303).map(kept), next);
                continue;
            } else if head.status != 200 && head.status != 203 {
                // An endpoint says what is wrong with a query.
                let said =
                    form.and_then(|_| waiter.wait(async { Ok(body.frame().await) }).ok()??.ok()?.into_data().ok());
                let said =
                    said.map(|bytes| String::from_utf8_lossy(&bytes).split_whitespace().collect::<Vec<_>>().join(" "));
                let said = said.map(|text| text.chars().filter(|c| !c.is_control()).take(300).collect());
                return Err(NetError::Status { status: head.status, said });
            } else if form.is_some()
                && ["x-sparql-maxrows", "x-sql-state"].iter().any(|name| head.headers.contains_key(*name))
            {
                return Err(failed("it says that it has cut its answer short; ask it for less"));
            }
            let kind = text(header::CONTENT_TYPE).unwrap_or_default();
            let media_type = kind.split(';').next().unwrap_or_default().trim().to_ascii_lowercase();
            let links = head.headers.get_all(header::LINK).into_iter().filter_map(|value| value.to_str().ok());
            let is_it = |link: &&str| link.contains("alternate") && link.contains("application/ld+json");
            let link = links.flat_map(|links| links.split('<')).find(is_it);
            let json_ld = link.and_then(|link| url.join(link.split_once('>')?.0).ok());
            let json_ld = json_ld.filter(|next| url.scheme() != "https" || next.scheme() == "https").map(String::from);
            let (url, unread) = (url[..Position::AfterQuery].to_owned(), Bytes::new());
            return Ok(Fetched { url, media_type, json_ld, body, unread, allowance: self.most_bytes, waiter });
        }
        Err(failed(format!("it redirects more than {MOST_REDIRECTS} times")))
    }

    async fn request(&self, url: &Url, accept: &str, form: Option<Form<'_>>) -> Result<Response<Incoming>> {
        let stream = TokioIo::new(self.connect(url).await?);
        let (mut sender, connection) = hyper::client::conn::http1::handshake(stream).await.map_err(failed)?;
        tokio::spawn(connection);
        let mut request = Request::get(&url[Position::BeforePath..Position::AfterQuery])
            .header(header::HOST, &url[Position::BeforeHost..Position::AfterPort])
            .header(header::ACCEPT, accept)
            .header(header::USER_AGENT, concat!("Edgelore/", env!("CARGO_PKG_VERSION")));
        if let Some(Form { authorization, .. }) = form {
            request = request.method("POST").header(header::CONTENT_TYPE, "application/x-www-form-urlencoded");
            request =
                authorization.into_iter().fold(request, |request, value| request.header(header::AUTHORIZATION, value));
        }
        let body = Full::new(Bytes::copy_from_slice(form.map_or("", |form| form.body).as_bytes()));
        sender.send_request(request.body(body).map_err(failed)?).await.map_err(failed)
    }

    async fn connect(&self, url: &Url) -> Result<Box<dyn Stream>> {
        let ("http" | "https", Some(host), Some(port)) = (url.scheme(), url.host_str(), url.port_or_known_default())
        else {
            return Err(NetError::Refused("only http and https addresses are fetched".into()));
        };
        if !url.username().is_empty() || url.password().is_some() {
            return Err(NetError::Invalid("a user name or password in the address is not supported".into()));
        }
        let found = tokio::net::lookup_host((host.trim_matches(['[', ']']), port)).await;
        let found = found.map_err(|cause| failed(format!("the name {host} cannot be resolved: {cause}")))?;
        let allowed: Vec<SocketAddr> = found.filter(|&address| self.policy.allows(host, address)).collect();
        if allowed.is_empty() {
            return Err(NetError::Refused(format!(
                "the outbound policy does not allow {host}:{port}; an admin can list it in the property outbound.allowed"
            )));
        }
        let socket = TcpStream::connect(allowed.as_slice()).await.map_err(failed)?;
        socket.set_nodelay(true).map_err(failed)?;
        if url.scheme() == "http" {
            return Ok(Box::new(socket));
        }
        let config = self.tls.get().cloned().map_or_else(|| tls::client_config(&self.trust, None), Ok)?;
        let config = self.tls.get_or_init(|| config).clone();
        tls::secure(socket, host, config, "an admin can name the authority's file in the property outbound.ca.file")
            .await
    }
}

impl Read for Fetched {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.unread.is_empty() {
            let next = async { self.body.frame().await.transpose().map_err(|_| failed("the answer is cut short")) };
            let Some(frame) = self.waiter.wait(next).map_err(io::Error::other)? else { return Ok(0) };
            self.unread = frame.into_data().unwrap_or_default();
            let left = self.allowance.checked_sub(self.unread.len() as u64);
            self.allowance = left.ok_or_else(|| io::Error::other("it is longer than outbound.max.size"))?;
        }
        let length = self.unread.len().min(buffer.len());
        buffer[..length].copy_from_slice(&self.unread.split_to(length));
        Ok(length)
    }
}
