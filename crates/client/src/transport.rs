//! One request and its answer, on a connection of their own. Cancelling closes it, which stops the server's work.

use std::io::{Read, Write};
use std::sync::Arc;
use std::time::Duration;

use base64::prelude::{BASE64_STANDARD, Engine};
use bytes::Bytes;
use edgelore::Monitor;
use edgelore_net::Stream;
use edgelore_net::tls::{self, ClientConfig, Identity, Trust};
use edgelore_security::Credentials;
use edgelore_service::{Code, Fault, Result, from_header};
use futures_util::StreamExt;
use http_body_util::combinators::UnsyncBoxBody;
use http_body_util::{BodyExt, Full, StreamBody};
use hyper::body::Frame;
use hyper::{HeaderMap, Request, Uri};
use hyper_util::rt::TokioIo;
use serde::de::DeserializeOwned;
use tokio::net::TcpStream;
use tokio::sync::mpsc;

use crate::multipart::unreadable;

const DEFAULT_PORT: u16 = 5820;
const CONNECTING: Duration = Duration::from_secs(10);
/// How often a wait looks whether it was cancelled.
const POLL: Duration = Duration::from_millis(20);
const PIECE: u64 = 256 << 10;

/// Where a server is.
#[derive(Clone, Debug)]
pub struct Endpoint {
    /// Its name or address.
    pub host: String,
    /// Its port.
    pub port: u16,
    has_tls: bool,
    /// The path before all routes, if a proxy adds one.
    prefix: String,
}

impl Endpoint {
    /// `snarl://` is read as `http://`, `snarls://` as `https://`, and a missing port as 5820.
    pub fn parse(url: &str) -> Result<Self> {
        let wrong = || {
            Code::BadArgument.fault("a server's address is like http://localhost:5820, with no user or password in it")
        };
        let uri: Uri =
            if url.contains("://") { url.to_owned() } else { format!("http://{url}") }.parse().map_err(|_| wrong())?;
        let has_tls = match uri.scheme_str().filter(|_| !url.contains('@')) {
            Some("http" | "snarl") => false,
            Some("https" | "snarls") => true,
            _ => return Err(wrong()),
        };
        let (host, prefix) = (uri.host().ok_or_else(wrong)?.to_owned(), uri.path().trim_end_matches('/').to_owned());
        Ok(Self { host, port: uri.port_u16().unwrap_or(DEFAULT_PORT), has_tls, prefix })
    }

    /// The host and port of any store's address, with the rest of it.
    pub(crate) fn of_store(url: &str) -> Result<(Self, String)> {
        let wrong =
            || Code::BadArgument.fault("an endpoint is like http://localhost:7878/query, with no password in it");
        let uri: Uri = url.parse().map_err(|_| wrong())?;
        let authority = uri.authority().filter(|authority| !authority.as_str().contains('@')).ok_or_else(wrong)?;
        let (has_tls, usual) = match uri.scheme_str() {
            Some("http") => (false, 80),
            Some("https") => (true, 443),
            _ => return Err(wrong()),
        };
        let (host, port, rest) = (authority.host().to_owned(), uri.port_u16().unwrap_or(usual), uri.path_and_query());
        Ok((Self { host, port, has_tls, prefix: String::new() }, rest.map_or("/", |rest| rest.as_str()).to_owned()))
    }

    /// Its address.
    pub fn url(&self) -> String {
        format!("http{}://{}:{}{}", if self.has_tls { "s" } else { "" }, self.host, self.port, self.prefix)
    }
}

/// How to sign in, and whom to trust.
#[derive(Clone, Default)]
pub struct Login {
    /// Without any, only what is public can be read.
    pub credentials: Option<Credentials>,
    /// The user for a superuser to act as.
    pub run_as: Option<String>,
    /// For TLS.
    pub trust: Trust,
    /// The client's own certificate, for a server that asks for one.
    pub identity: Option<Identity>,
}

/// A server.
pub struct Client {
    endpoint: Endpoint,
    tls: Option<Arc<ClientConfig>>,
    headers: Vec<(&'static str, String)>,
    /// Whether it is any SPARQL store, rather than Edgelore.
    is_foreign: bool,
    /// Cancels the commands that take no monitor of their own.
    pub(crate) monitor: Monitor,
}

/// The stretches of a body, each with the name that messages give it.
type Stretches = Box<dyn Iterator<Item = Result<(String, Box<dyn Read + Send>)>> + Send>;

pub(crate) enum Content {
    None,
    Whole(&'static str, String),
    Stream(String, Stretches),
}

impl Client {
    /// It connects anew for each command.
    pub fn new(endpoint: Endpoint, login: Login, monitor: &Monitor) -> Result<Self> {
        let tls = endpoint.has_tls.then(|| tls::client_config(&login.trust, login.identity.as_ref())).transpose()?;
        let authorization = login.credentials.map(|credentials| match credentials {
            Credentials::Password(user, password) => {
                format!("Basic {}", BASE64_STANDARD.encode(format!("{user}:{password}")))
            }
            Credentials::Token(token) => format!("Bearer {token}"),
        });
        let headers = [("authorization", authorization), ("sd-run-as", login.run_as)];
        let headers = headers.into_iter().filter_map(|(name, value)| Some((name, value?))).collect();
        Ok(Self { endpoint, tls, headers, is_foreign: false, monitor: monitor.clone() })
    }

    pub(crate) fn foreign(mut self) -> Self {
        self.headers.push(("accept", "application/sparql-results+json, */*;q=0.1".into()));
        self.headers.push(("user-agent", concat!("edgelore/", env!("CARGO_PKG_VERSION")).into()));
        Self { is_foreign: true, ..self }
    }

    /// Its address.
    pub fn url(&self) -> String {
        self.endpoint.url()
    }

    async fn connect(&self) -> Result<Box<dyn Stream>, String> {
        let Endpoint { host, port, .. } = &self.endpoint;
        let socket =
            TcpStream::connect((host.trim_matches(['[', ']']), *port)).await.map_err(|cause| cause.to_string())?;
        let _ = socket.set_nodelay(true);
        let Some(config) = self.tls.clone() else { return Ok(Box::new(socket)) };
        let advice = "name the authority's PEM file with --cacert or EDGELORE_CACERT";
        tls::secure(socket, host, config, advice).await.map_err(|error| error.to_string())
    }

    pub(crate) fn not_edgelore(&self) -> Fault {
        Code::Unreachable.fault(format!("{} does not answer as an Edgelore server does", self.url()))
    }

    pub(crate) fn header<T: DeserializeOwned>(&self, headers: &HeaderMap, name: &str) -> Result<T> {
        headers.get(name).and_then(|value| from_header(value.as_bytes())).ok_or_else(|| self.not_edgelore())
    }

    /// Writes the body of a success to `out`, and returns its headers.
    pub(crate) fn exchange(
        &self,
        method: &str,
        path: &str,
        content: Content,
        out: &mut dyn Write,
        monitor: &Monitor,
    ) -> Result<HeaderMap> {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
        runtime.or_else(|cause| Code::Internal.fail(format!("cannot use the network: {cause}")))?.block_on(async {
            let cancelled = async {
                while !monitor.is_cancelled() {
                    tokio::time::sleep(POLL).await;
                }
            };
            tokio::select! {
                biased;
                () = cancelled => Code::Cancelled.fail("cancelled; the server changes nothing, unless it had already committed"),
                result = self.send(method, path, content, out, monitor) => result,
            }
        })
    }

    async fn send(
        &self,
        method: &str,
        path: &str,
        content: Content,
        out: &mut dyn Write,
        monitor: &Monitor,
    ) -> Result<HeaderMap> {
        let unreachable =
            |cause: String| Code::Unreachable.fault(format!("cannot reach the server at {}: {cause}", self.url()));
        let broken = |error: hyper::Error| match std::error::Error::source(&error)
            .and_then(|cause| cause.downcast_ref::<Fault>())
        {
            Some(ours) => ours.clone(),
            None if std::error::Error::source(&error).is_some_and(tls::is_refusal) => unreachable(
                "it refuses your certificate (--cert), which must be from an authority that it trusts".into(),
            ),
            None => {
                let cause = std::error::Error::source(&error).map_or(error.to_string(), ToString::to_string);
                let hint = if error.is_parse() && self.tls.is_none() { "; if it has TLS, use https://" } else { "" };
                Code::Unreachable.fault(format!(
                    "the connection to {} broke before the answer was complete: {cause}{hint}",
                    self.url()
                ))
            }
        };
        let connected = tokio::time::timeout(CONNECTING, self.connect()).await;
        let socket = connected.unwrap_or_else(|_| Err("it does not answer".into())).map_err(unreachable)?;
        let (mut sender, connection) =
            hyper::client::conn::http1::handshake(TokioIo::new(socket)).await.map_err(broken)?;
        tokio::spawn(connection);

        let (media_type, body) = body_of(content, monitor);
        let Endpoint { host, port, prefix, .. } = &self.endpoint;
        let mut request =
            Request::builder().method(method).uri(format!("{prefix}{path}")).header("host", format!("{host}:{port}"));
        request = request.header("te", "trailers").header("edgelore-fault", "trailer");
        request = self.headers.iter().fold(request, |request, (name, value)| request.header(*name, value.as_bytes()));
        request =
            media_type.into_iter().fold(request, |request, media_type| request.header("content-type", media_type));
        let request = request
            .body(body)
            .or_else(|error| Code::BadArgument.fail(format!("the request cannot be sent: {error}")))?;
        let (head, mut body) = sender.send_request(request).await.map_err(broken)?.into_parts();
        if !head.status.is_success() {
            let text = http_body_util::Limited::new(body, 1 << 20)
                .collect()
                .await
                .map(|whole| whole.to_bytes())
                .unwrap_or_default();
            if self.is_foreign {
                let said = String::from_utf8_lossy(&text);
                return Code::Unreachable.fail(format!(
                    "{} answers {}: {:.2000}",
                    self.url(),
                    head.status,
                    said.trim()
                ));
            }
            return Err(serde_json::from_slice(&text)
                .unwrap_or_else(|_| unreachable(format!("it answers {}, and not as Edgelore does", head.status))));
        }
        while let Some(frame) = body.frame().await {
            match frame.map_err(broken)?.into_data().map_err(Frame::into_trailers) {
                Ok(bytes) => out.write_all(&bytes).map_err(Fault::of_output)?,
                Err(Ok(trailers)) if trailers.contains_key("edgelore-fault") => {
                    return Err(self.header(&trailers, "edgelore-fault")?);
                }
                Err(_) => {}
            }
        }
        out.flush().map(|()| head.headers).map_err(Fault::of_output)
    }
}

fn body_of(content: Content, monitor: &Monitor) -> (Option<String>, UnsyncBoxBody<Bytes, Fault>) {
    let whole = |text: String| Full::new(Bytes::from(text)).map_err(|never| match never {}).boxed_unsync();
    match content {
        Content::None => (None, whole(String::new())),
        Content::Whole(media_type, text) => (Some(media_type.to_owned()), whole(text)),
        Content::Stream(media_type, stretches) => {
            let ((sender, mut receiver), monitor) = (mpsc::channel(4), monitor.clone());
            // Not joined: it may be stuck reading standard input, and it ends by itself once no one receives.
            std::thread::spawn(move || {
                pump(stretches, &sender, &monitor).or_else(|fault| sender.blocking_send(Err(fault))).is_ok()
            });
            let frames = futures_util::stream::poll_fn(move |context| receiver.poll_recv(context))
                .map(|piece| piece.map(Frame::data));
            (Some(media_type), StreamBody::new(frames).boxed_unsync())
        }
    }
}

fn pump(stretches: Stretches, sender: &mpsc::Sender<Result<Bytes>>, monitor: &Monitor) -> Result {
    for stretch in stretches {
        let (name, mut bytes) = stretch?;
        loop {
            let mut piece = Vec::new();
            bytes.by_ref().take(PIECE).read_to_end(&mut piece).map_err(|cause| unreadable(&name, cause))?;
            // Ctrl-C also ends whatever feeds standard input, and half of that must not be sent as if it were all.
            if monitor.is_cancelled() {
                return Err(edgelore::Error::Cancelled.into());
            } else if piece.is_empty() {
                break;
            } else if sender.blocking_send(Ok(piece.into())).is_err() {
                return Ok(());
            }
        }
    }
    Ok(())
}
