//! Accepting and serving sockets, and stopping gracefully.

use std::convert::Infallible;
use std::io;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

use edgelore_service::Address;
use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper_util::rt::{TokioIo, TokioTimer};
use tokio::io::AsyncWriteExt;
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::{Notify, Semaphore, watch};
use tokio::task::JoinSet;
use tokio::time::{sleep, timeout};

use crate::State;
use crate::dispatch::dispatch;

/// How often the server looks for idle transactions, and for the order to stop.
const TICK: Duration = Duration::from_millis(50);
/// Closing a socket with unread input resets it, and the client may lose its answer. So the input is read for this long.
const LINGER: Duration = Duration::from_secs(5);

pub async fn serve(listener: std::net::TcpListener, state: &Arc<State>) -> io::Result<()> {
    listener.set_nonblocking(true)?;
    let (listener, properties) = (TcpListener::from_std(listener)?, &state.service.properties);
    let sockets = Arc::new(Semaphore::new(properties.count("http.max.sockets").clamp(1, Semaphore::MAX_PERMITS)));
    let (mut connections, (stopping, _), mut ticks) =
        (JoinSet::new(), watch::channel(false), tokio::time::interval(TICK));
    let accept = || async { (sockets.clone().acquire_owned().await, listener.accept().await) };
    while !state.stop.load(Ordering::Relaxed) {
        tokio::select! {
            (place, accepted) = accept() => match accepted {
                Ok((socket, _)) => {
                    let served = serve_socket(socket, state.clone(), stopping.subscribe());
                    connections.spawn(async move { (served.await, drop(place)) });
                }
                Err(error) => {
                    tracing::warn!(%error, "cannot accept a connection");
                    sleep(TICK).await;
                }
            },
            Some(_) = connections.join_next() => {}
            _ = ticks.tick() => if state.service.has_transactions() {
                let state = state.clone();
                tokio::task::spawn_blocking(move || state.service.expire_transactions());
            },
        }
    }

    tracing::info!("stopping");
    Address::withdraw(state.service.path());
    drop(listener);
    stopping.send_replace(true);
    // No further request can come, so an open transaction can never commit, and others may be waiting for it.
    state.service.end_idle_transactions();
    for patience in [properties.duration("server.shutdown.timeout"), Duration::from_secs(1)] {
        let _ = timeout(patience, async { while connections.join_next().await.is_some() {} }).await;
        state.service.stop_work(None);
    }
    Ok(())
}

async fn serve_socket(mut socket: TcpStream, state: Arc<State>, mut stopping: watch::Receiver<bool>) {
    // Otherwise a short answer in two writes waits for the client's delayed acknowledgement.
    let _ = socket.set_nodelay(true);
    let hang_up = Arc::new(Notify::new());
    let service = service_fn(|request| {
        let answer = dispatch(state.clone(), request, hang_up.clone());
        async move { Ok::<_, Infallible>(answer.await) }
    });
    {
        let mut builder = http1::Builder::new();
        builder
            .timer(TokioTimer::new())
            .header_read_timeout(6 * state.service.properties.duration("http.read.timeout"));
        let mut connection = std::pin::pin!(builder.serve_connection(TokioIo::new(&mut socket), service));
        let mut is_stopping = false;
        loop {
            tokio::select! {
                // A failure is the client's: it left, or sent what is not HTTP, which hyper has answered.
                _ = connection.as_mut() => break,
                () = hang_up.notified() => return,
                _ = stopping.changed(), if !is_stopping => {
                    is_stopping = true;
                    connection.as_mut().graceful_shutdown();
                }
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
