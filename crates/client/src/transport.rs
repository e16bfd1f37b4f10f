//! One request and its answer, on a connection of their own. Cancelling closes it, which stops the server's work.

use std::io::{Read, Write};
use std::time::Duration;

use base64::prelude::{BASE64_STANDARD, Engine};
use bytes::Bytes;
use edgelore::Monitor;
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

/// How to sign in.
pub enum Credentials {
    /// A user's name and password.
    Password(String, String),
    /// A token.
    Token(String),
}

/// A server.
pub struct Client {
    host: String,
    port: u16,
    /// The path before all routes, if a proxy adds one.
    prefix: String,
    authorization: String,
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
    /// The server at `url`. `snarl://` is read as `http://`, and a missing port as 5820.
    pub fn new(url: &str, credentials: &Credentials, monitor: &Monitor) -> Result<Self> {
        let wrong = || {
            Code::BadArgument.fault("a server's address is like http://localhost:5820, with no user or password in it")
        };
        let uri: Uri =
            if url.contains("://") { url.to_owned() } else { format!("http://{url}") }.parse().map_err(|_| wrong())?;
        match uri.scheme_str() {
            Some("http" | "snarl") if uri.authority().is_some_and(|authority| !authority.as_str().contains('@')) => {}
            Some("https" | "snarls") => {
                return Code::Unsupported.fail("TLS is not supported; reach the server through a tunnel");
            }
            _ => return Err(wrong()),
        }
        let authorization = match credentials {
            Credentials::Password(user, password) => {
                format!("Basic {}", BASE64_STANDARD.encode(format!("{user}:{password}")))
            }
            Credentials::Token(token) => format!("Bearer {token}"),
        };
        let (host, prefix) = (uri.host().ok_or_else(wrong)?.to_owned(), uri.path().trim_end_matches('/').to_owned());
        Ok(Self { host, port: uri.port_u16().unwrap_or(DEFAULT_PORT), prefix, authorization, monitor: monitor.clone() })
    }

    /// Its address.
    pub fn url(&self) -> String {
        format!("http://{}:{}{}", self.host, self.port, self.prefix)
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
            None => Code::Unreachable
                .fault(format!("the connection to {} broke before the answer was complete: {error}", self.url())),
        };
        let connecting =
            tokio::time::timeout(CONNECTING, TcpStream::connect((self.host.trim_matches(['[', ']']), self.port))).await;
        let socket = connecting
            .map_err(|_| unreachable("it does not answer".into()))?
            .map_err(|cause| unreachable(cause.to_string()))?;
        let _ = socket.set_nodelay(true);
        let (mut sender, connection) =
            hyper::client::conn::http1::handshake(TokioIo::new(socket)).await.map_err(broken)?;
        tokio::spawn(connection);

        let (media_type, body) = body_of(content, monitor);
        let mut request = Request::builder()
            .method(method)
            .uri(format!("{}{path}", self.prefix))
            .header("host", format!("{}:{}", self.host, self.port));
        request = request
            .header("authorization", &self.authorization)
            .header("te", "trailers")
            .header("edgelore-fault", "trailer");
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
