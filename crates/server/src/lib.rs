//! Stardog's HTTP API and the W3C's protocols, as a translation to [`edgelore_service`].
//!
//! `connections` serves sockets. For each request, `dispatch` finds its row in `routes`, checks who sent it, waits for
//! a place in one of the `lanes`, and runs its handler on the connection's thread. A long answer goes back through
//! a short queue (`reply`), so a slow reader slows its query and a vanished one cancels it.

mod access;
mod body;
mod call;
mod connections;
mod dispatch;
mod handlers;
mod lanes;
mod media;
mod openapi;
mod origins;
mod reply;
mod routes;
mod uploads;

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, TcpListener};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64};

pub use access::{FirstPassword, ensure_admin};
use edgelore_service::{Address, Code, Result, Service};

use crate::access::Access;
use crate::lanes::Lanes;
use crate::routes::Router;

/// A server that has its port, and is yet to serve.
pub struct Server {
    listener: TcpListener,
    state: Arc<State>,
    url: String,
}

/// What all requests share.
struct State {
    service: Service,
    access: Access,
    router: Router,
    lanes: Lanes,
    stop: Arc<AtomicBool>,
    /// How many answers there have been with a status of 1xx, 2xx and so on.
    answered: [AtomicU64; 5],
}

impl Server {
    /// Takes the port. The home must have its admin ([`ensure_admin`]) unless `is_open` to all.
    /// The server stops once `stop` is set, which a request can do too.
    pub fn bind(service: Service, host: &str, port: u16, is_open: bool, stop: Arc<AtomicBool>) -> Result<Self> {
        let bound = TcpListener::bind((host, port)).and_then(|listener| Ok((listener.local_addr()?, listener)));
        let (address, listener) = bound.or_else(|cause| {
            Code::Unreachable
                .fail(format!("cannot listen on {host}, port {port}: {cause}; choose another --port or --bind"))
        })?;
        let reachable = match address.ip() {
            IpAddr::V4(Ipv4Addr::UNSPECIFIED) => Ipv4Addr::LOCALHOST.into(),
            IpAddr::V6(Ipv6Addr::UNSPECIFIED) => Ipv6Addr::LOCALHOST.into(),
            ip => ip,
        };
        uploads::clear(service.path())?;
        let (access, lanes) = (Access::new(service.path(), is_open)?, Lanes::new(&service.properties));
        let state = State {
            service: service.lasting(),
            access,
            router: Router::new(),
            lanes,
            stop,
            answered: Default::default(),
        };
        Ok(Self {
            listener,
            state: Arc::new(state),
            url: format!("http://{}", SocketAddr::new(reachable, address.port())),
        })
    }

    /// Where a client on this machine reaches it.
    pub fn url(&self) -> &str {
        &self.url
    }

    /// Serves until it is told to stop, lets requests finish, and closes the databases.
    pub fn run(self) -> Result {
        let Self { listener, state, url } = self;
        let failure = |cause| Code::Internal.fault(format!("cannot start serving: {cause}"));
        let capacity = connections::capacity(&state);
        let runtime = connections::runtime()
            .max_blocking_threads(capacity)
            .thread_stack_size(8 << 20)
            .build()
            .map_err(failure)?;
        let home = state.service.path().to_owned();
        Address { url: url.clone(), process: std::process::id(), token: state.access.token.clone() }.publish(&home)?;
        tracing::info!(url, home = %home.display(), version = env!("CARGO_PKG_VERSION"), "listening");
        let served = runtime.block_on(connections::serve(listener, capacity, &state));
        drop(runtime);
        drop(state);
        tracing::info!("stopped");
        served.map_err(failure)
    }
}
