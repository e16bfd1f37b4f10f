//! Accepting and serving sockets, and stopping gracefully.
//!
//! Each connection has a thread, which moves its bytes and also runs its handlers: waking another thread would take
//! longer than a small query does. A handler that waits for the socket does so on the thread's own runtime, which keeps
//! the connection going. While one only computes, the accepting thread watches for its client to hang up.

use std::convert::Infallible;
use std::io;
use std::net::{IpAddr, TcpStream};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::pin::Pin;
use std::sync::atomic::Ordering;
use std::sync::{Arc, Weak};
use std::time::{Duration, Instant};

use edgelore::Monitor;
use edgelore_net::Stream;
use edgelore_net::tls::TlsAcceptor;
use edgelore_service::{Address, Code, Result};
use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper_util::rt::{TokioIo, TokioTimer};
use parking_lot::Mutex;
use tokio::io::AsyncWriteExt;
use tokio::net::TcpListener;
use tokio::runtime::Runtime;
use tokio::sync::{Notify, Semaphore, mpsc, oneshot, watch};
use tokio::task::JoinSet;
use tokio::time::{sleep, timeout};

use crate::State;
use crate::clustering::Upstream;
use crate::conversation::Conversation;
use crate::dispatch::{dispatch, panicked};
use crate::ports::Port;
use crate::reply::Reply;

/// How often the server looks for clients that have gone, for work that is overdue, and for the order to stop.
const TICK: Duration = Duration::from_millis(25);
/// Closing a socket with unread input resets it, and the client may lose its answer. So the input is read for this long.
const LINGER: Duration = Duration::from_secs(5);
/// The socket twice, and the three of a runtime.
const FILES_OF_A_CONNECTION: u64 = 5;
const FILES_FOR_DATABASES: u64 = 256;

/// A request's work, for its connection's thread.
pub struct Job {
    pub monitor: Monitor,
    pub work: Work,
}

type Work = Box<dyn FnOnce(&Arc<Runtime>) + Send>;

/// What a request has of its connection.
#[derive(Clone)]
pub struct Link {
    pub jobs: mpsc::UnboundedSender<Job>,
    /// Breaks the connection.
    pub hang_up: Arc<Notify>,
    pub peer: Peer,
    /// What goes on over the socket once HTTP has ended.
    pub upgrade: Arc<Mutex<Option<Upgrade>>>,
    /// Whether its requests are those that another node of the cluster passes on.
    pub is_from_node: bool,
    pub upstream: Arc<Mutex<Option<Upstream>>>,
}

pub enum Upgrade {
    Gremlin(Box<Conversation>),
    /// The same with the coordinator, through this node.
    Tunnel(hyper::upgrade::Upgraded),
    /// The calls of another node.
    Node,
}

/// The other end of a connection.
#[derive(Clone, Copy, serde::Serialize, serde::Deserialize)]
pub struct Peer {
    pub address: IpAddr,
    pub has_tls: bool,
    /// Whether it showed a certificate, which has then been checked.
    pub has_certificate: bool,
    /// Whether it owns the home of the node that passes its request on.
    pub is_owner: bool,
}

impl Link {
    /// Runs `work` on the connection's thread but outside its runtime, where it may block.
    pub async fn run<T: Send + 'static>(&self, work: impl FnOnce() -> T + Send + 'static) -> Result<T> {
        let (sender, receiver) = oneshot::channel();
        let job = Job { monitor: Monitor::new(), work: Box::new(move |_| _ = sender.send(work())) };
        self.jobs.send(job).map_err(|_| panicked())?;
        receiver.await.map_err(|_| panicked())
    }
}

/// A connection, as the accepting thread sees it.
struct Watched {
    socket: TcpStream,
    working: Mutex<Option<Monitor>>,
}

impl Watched {
    fn cancel_if_gone(&self) {
        self.working.lock().iter().filter(|_| self.is_gone()).for_each(Monitor::cancel);
    }

    /// TLS says goodbye with bytes of its own, behind which a peek cannot see the end.
    #[cfg(target_os = "linux")]
    fn is_gone(&self) -> bool {
        use rustix::event::{PollFd, PollFlags, Timespec, poll};
        poll(&mut [PollFd::new(&self.socket, PollFlags::RDHUP)], Some(&Timespec::default())) == Ok(1)
    }

    #[cfg(not(target_os = "linux"))]
    fn is_gone(&self) -> bool {
        match self.socket.peek(&mut [0]) {
            Ok(unread) => unread == 0,
            Err(error) => !matches!(error.kind(), io::ErrorKind::WouldBlock | io::ErrorKind::Interrupted),
        }
    }
}

pub fn runtime() -> tokio::runtime::Builder {
    let mut builder = tokio::runtime::Builder::new_current_thread();
    builder.enable_all();
    builder
}

/// How many connections can be served at once, after raising the limit on open files as far as they need.
pub fn capacity(state: &State) -> usize {
    let wanted = state.service.properties.count("http.max.sockets").clamp(1, 1 << 20) as u64;
    let needed = wanted * FILES_OF_A_CONNECTION + FILES_FOR_DATABASES;
    let files = rlimit::increase_nofile_limit(needed).unwrap_or(needed);
    let possible = (files.saturating_sub(FILES_FOR_DATABASES) / FILES_OF_A_CONNECTION).max(8);
    if possible < wanted {
        tracing::warn!(possible, wanted, "the limit on open files allows fewer connections than http.max.sockets");
    }
    wanted.min(possible) as usize
}

pub async fn serve(ports: Vec<Port>, capacity: usize, state: &Arc<State>) -> io::Result<()> {
    let listen = |Port { listener, tls, .. }| {
        listener.set_nonblocking(true)?;
        Ok((TcpListener::from_std(listener)?, tls.map(|(acceptor, _)| acceptor)))
    };
    let listeners = ports.into_iter().map(listen).collect::<io::Result<Vec<_>>>()?;
    let places = Arc::new(Semaphore::new(capacity));
    let (mut connections, (stopping, _), mut ticks) =
        (JoinSet::new(), watch::channel(false), tokio::time::interval(TICK));
    let mut watched = Vec::new();
    let accept = || async {
        let place = places.clone().acquire_owned().await;
        let [first, last] = [&listeners[0], &listeners[listeners.len() - 1]];
        let (accepted, tls) = tokio::select! {
            accepted = first.0.accept() => (accepted, &first.1),
            accepted = last.0.accept(), if listeners.len() > 1 => (accepted, &last.1),
        };
        accepted.and_then(|(socket, from)| Ok((socket.into_std()?, from.ip().to_canonical(), tls.clone(), place)))
    };
    while !state.stop.load(Ordering::Relaxed) {
        tokio::select! {
            accepted = accept() => match accepted {
                Ok((socket, address, tls, place)) => {
                    let connection = Arc::new(Watched { socket, working: Mutex::default() });
                    let (state, stopping) = (state.clone(), stopping.subscribe());
                    watched.push(Arc::downgrade(&connection));
                    connections.spawn_blocking(move || {
                        if let Err(error) = run_connection(&connection, address, tls, state, stopping) {
                            tracing::warn!(%error, "cannot serve a connection");
                        }
                        drop(place);
                    });
                }
                Err(error) => {
                    tracing::warn!(%error, "cannot accept a connection");
                    sleep(TICK).await;
                }
            },
            Some(_) = connections.join_next() => {}
            _ = ticks.tick() => look_around(&mut watched, state),
        }
    }

    tracing::info!("stopping");
    Address::withdraw(state.service.path());
    drop(listeners);
    stopping.send_replace(true);
    for patience in [state.service.properties.duration("server.shutdown.timeout"), Duration::from_secs(1)] {
        let start = Instant::now();
        // Other nodes are served to the last, since the requests that are finishing here need them.
        while connections.len() > state.node_connections.load(Ordering::Relaxed) && start.elapsed() < patience {
            // No further request can come, so an idle transaction can never commit, and others may be waiting for it.
            state.service.end_idle_transactions();
            look_around(&mut watched, state);
            let _ = timeout(TICK, connections.join_next()).await;
        }
        state.service.stop_work(None);
    }
    // Dropping `stopping` breaks the connections that are left.
    Ok(())
}

fn look_around(watched: &mut Vec<Weak<Watched>>, state: &State) {
    watched.retain(|connection| connection.upgrade().inspect(|connection| connection.cancel_if_gone()).is_some());
    state.service.expire();
}

fn run_connection(
    connection: &Watched,
    address: IpAddr,
    tls: Option<TlsAcceptor>,
    state: Arc<State>,
    stopping: watch::Receiver<bool>,
) -> io::Result<()> {
    let (runtime, (jobs, mut waiting)) = (Arc::new(runtime().build()?), mpsc::unbounded_channel());
    let socket = runtime.block_on(async { tokio::net::TcpStream::from_std(connection.socket.try_clone()?) })?;
    // Otherwise a short answer in two writes waits for the client's delayed acknowledgement.
    let _ = socket.set_nodelay(true);
    let link = Link {
        jobs,
        hang_up: Arc::default(),
        upgrade: Arc::default(),
        is_from_node: false,
        upstream: Arc::default(),
        peer: Peer { address, has_tls: false, has_certificate: false, is_owner: false },
    };
    let served = runtime.spawn(async move {
        match tls {
            Some(acceptor) => serve_tls(socket, acceptor, link, state, stopping).await,
            None => serve_socket(Box::new(socket), Some(link), state, stopping).await,
        }
    });
    while let Some(Job { monitor, work }) = runtime.block_on(waiting.recv()) {
        *connection.working.lock() = Some(monitor);
        // A panic drops the request's reply, which tells its client.
        let _ = catch_unwind(AssertUnwindSafe(|| work(&runtime)));
        *connection.working.lock() = None;
    }
    runtime.block_on(served).map_err(io::Error::other)
}

async fn serve_tls(
    socket: tokio::net::TcpStream,
    acceptor: TlsAcceptor,
    mut link: Link,
    state: Arc<State>,
    mut stopping: watch::Receiver<bool>,
) {
    const HANDSHAKE: u8 = 22;
    let start = async {
        let mut first = [0];
        socket.peek(&mut first).await?;
        if first != [HANDSHAKE] {
            return io::Result::Ok((Box::new(socket) as Box<dyn Stream>, None));
        }
        let stream = acceptor.accept(socket).await?;
        link.peer =
            Peer { has_tls: true, has_certificate: stream.get_ref().1.peer_certificates().is_some(), ..link.peer };
        Ok((Box::new(stream), Some(link)))
    };
    let started = tokio::select! {
        started = timeout(state.service.properties.duration("http.read.timeout"), start) => started,
        _ = stopping.changed() => return,
    };
    match started.map_err(io::Error::from).flatten() {
        Ok((stream, link)) => serve_socket(stream, link, state, stopping).await,
        Err(error) => tracing::info!(%error, "a TLS handshake failed"),
    }
}

/// Without a link, it only says that TLS is needed.
async fn serve_socket(
    mut socket: Box<dyn Stream>,
    link: Option<Link>,
    state: Arc<State>,
    mut stopping: watch::Receiver<bool>,
) {
    let hang_up = link.as_ref().map(|link| link.hang_up.clone()).unwrap_or_default();
    let service = service_fn(|request| {
        let answer = link.clone().map(|link| dispatch(state.clone(), request, link));
        async move {
            let refusal = || Reply::of_fault(&Code::NeedsTls.fault("this port needs TLS; use https://"));
            Ok::<_, Infallible>(match answer {
                Some(answer) => answer.await,
                None => refusal().header("connection", "close").into_response(),
            })
        }
    });
    {
        let mut builder = http1::Builder::new();
        builder
            .timer(TokioTimer::new())
            .header_read_timeout(6 * state.service.properties.duration("http.read.timeout"));
        let mut connection = std::pin::pin!(builder.serve_connection(TokioIo::new(&mut socket), service));
        loop {
            tokio::select! {
                // A failure is the client's: it left, or sent what is not HTTP, which hyper has answered.
                _ = connection.as_mut() => break,
                () = hang_up.notified() => return,
                is_graceful = stopping.changed() => match is_graceful {
                    Ok(()) => connection.as_mut().graceful_shutdown(),
                    Err(_) => return,
                },
            }
        }
    }
    if let Some((link, upgrade)) = link.clone().and_then(|link| Some((link.clone(), link.upgrade.lock().take()?))) {
        if let Err(fault) = go_on(upgrade, socket, link, state.clone(), stopping).await {
            tracing::info!(error = %fault, "an upgraded connection was broken off");
        }
    } else if socket.shutdown().await.is_ok() && !*stopping.borrow() {
        let mut nowhere = tokio::io::sink();
        tokio::select! {
            _ = timeout(LINGER, tokio::io::copy(&mut socket, &mut nowhere)) => {}
            _ = stopping.changed() => {}
        }
    }
}

/// What follows HTTP on a socket.
async fn go_on(
    upgrade: Upgrade,
    mut socket: Box<dyn Stream>,
    link: Link,
    state: Arc<State>,
    mut stopping: watch::Receiver<bool>,
) -> Result {
    match (upgrade, state.cluster.clone()) {
        (Upgrade::Gremlin(conversation), _) => conversation.run(socket, &link, &state, stopping).await?,
        (Upgrade::Tunnel(upgraded), _) => {
            let mut coordinator = TokioIo::new(upgraded);
            tokio::select! {
                _ = tokio::io::copy_bidirectional(&mut socket, &mut coordinator) => {}
                _ = stopping.wait_for(|&is_stopping| is_stopping) => {}
            }
        }
        (Upgrade::Node, Some(cluster)) => {
            state.node_connections.fetch_add(1, Ordering::Relaxed);
            let accepted = tokio::select! {
                accepted = cluster.accept(socket) => accepted,
                _ = async { stopping.clone().wait_for(|_| false).await.map(drop) } => Ok(None),
            };
            state.node_connections.fetch_sub(1, Ordering::Relaxed);
            if let Some(socket) = accepted?.filter(|_| !*stopping.borrow()) {
                serve_again(socket, Link { is_from_node: true, ..link }, state, stopping).await;
            }
        }
        (Upgrade::Node, None) => {}
    }
    Ok(())
}

/// [`serve_socket`] under a type that it can call itself with.
fn serve_again(
    socket: Box<dyn Stream>,
    link: Link,
    state: Arc<State>,
    stopping: watch::Receiver<bool>,
) -> Pin<Box<dyn Future<Output = ()> + Send>> {
    Box::pin(serve_socket(socket, Some(link), state, stopping))
}
