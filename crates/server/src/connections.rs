//! Accepting and serving sockets, and stopping gracefully.
//!
//! Each connection has a thread, which moves its bytes and also runs its handlers: waking another thread would take
//! longer than a small query does. A handler that waits for the socket does so on the thread's own runtime, which keeps
//! the connection going. While one only computes, the accepting thread watches for its client to hang up.

use std::convert::Infallible;
use std::io::{self, ErrorKind};
use std::net::TcpStream;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::Ordering;
use std::sync::{Arc, Weak};
use std::time::{Duration, Instant};

use edgelore::Monitor;
use edgelore_service::Address;
use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper_util::rt::{TokioIo, TokioTimer};
use parking_lot::Mutex;
use tokio::io::AsyncWriteExt;
use tokio::net::TcpListener;
use tokio::runtime::Runtime;
use tokio::sync::{Notify, Semaphore, mpsc, watch};
use tokio::task::JoinSet;
use tokio::time::{sleep, timeout};

use crate::State;
use crate::dispatch::dispatch;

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
}

/// A connection, as the accepting thread sees it.
struct Watched {
    socket: TcpStream,
    working: Mutex<Option<Monitor>>,
}

impl Watched {
    fn cancel_if_gone(&self) {
        let is_gone = || match self.socket.peek(&mut [0]) {
            Ok(unread) => unread == 0,
            Err(error) => !matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted),
        };
        self.working.lock().iter().filter(|_| is_gone()).for_each(Monitor::cancel);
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

pub async fn serve(listener: std::net::TcpListener, capacity: usize, state: &Arc<State>) -> io::Result<()> {
    listener.set_nonblocking(true)?;
    let (listener, places) = (TcpListener::from_std(listener)?, Arc::new(Semaphore::new(capacity)));
    let (mut connections, (stopping, _), mut ticks) =
        (JoinSet::new(), watch::channel(false), tokio::time::interval(TICK));
    let mut watched = Vec::new();
    let accept = || async {
        let place = places.clone().acquire_owned().await;
        listener.accept().await.and_then(|(socket, _)| Ok((socket.into_std()?, place)))
    };
    while !state.stop.load(Ordering::Relaxed) {
        tokio::select! {
            accepted = accept() => match accepted {
                Ok((socket, place)) => {
                    let connection = Arc::new(Watched { socket, working: Mutex::default() });
                    let (state, stopping) = (state.clone(), stopping.subscribe());
                    watched.push(Arc::downgrade(&connection));
                    connections.spawn_blocking(move || {
                        if let Err(error) = run_connection(&connection, state, stopping) {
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
    drop(listener);
    stopping.send_replace(true);
    for patience in [state.service.properties.duration("server.shutdown.timeout"), Duration::from_secs(1)] {
        let start = Instant::now();
        while !connections.is_empty() && start.elapsed() < patience {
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

fn run_connection(connection: &Watched, state: Arc<State>, stopping: watch::Receiver<bool>) -> io::Result<()> {
    let (runtime, (jobs, mut waiting)) = (Arc::new(runtime().build()?), mpsc::unbounded_channel());
    let socket = runtime.block_on(async { tokio::net::TcpStream::from_std(connection.socket.try_clone()?) })?;
    let served = runtime.spawn(serve_socket(socket, Link { jobs, hang_up: Arc::default() }, state, stopping));
    while let Some(Job { monitor, work }) = runtime.block_on(waiting.recv()) {
        *connection.working.lock() = Some(monitor);
        // A panic drops the request's reply, which tells its client.
        let _ = catch_unwind(AssertUnwindSafe(|| work(&runtime)));
        *connection.working.lock() = None;
    }
    runtime.block_on(served).map_err(io::Error::other)
}

async fn serve_socket(
    mut socket: tokio::net::TcpStream,
    link: Link,
    state: Arc<State>,
    mut stopping: watch::Receiver<bool>,
) {
    // Otherwise a short answer in two writes waits for the client's delayed acknowledgement.
    let _ = socket.set_nodelay(true);
    let service = service_fn(|request| {
        let answer = dispatch(state.clone(), request, link.clone());
        async move { Ok::<_, Infallible>(answer.await) }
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
                () = link.hang_up.notified() => return,
                is_graceful = stopping.changed() => match is_graceful {
                    Ok(()) => connection.as_mut().graceful_shutdown(),
                    Err(_) => return,
                },
            }
        }
    }
    if socket.shutdown().await.is_ok() && !*stopping.borrow() {
        let mut nowhere = tokio::io::sink();
        tokio::select! {
            _ = timeout(LINGER, tokio::io::copy(&mut socket, &mut nowhere)) => {}
            _ = stopping.changed() => {}
        }
    }
}
