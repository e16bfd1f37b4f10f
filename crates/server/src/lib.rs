//! Stardog's HTTP API and the W3C's protocols, as a translation to [`edgelore_service`].
//!
//! `connections` serves the sockets of the `ports`. For each request, `dispatch` finds its row in `routes`, learns who
//! sent it (`access`, `origins`), waits for a place in one of the `lanes`, and runs its handler on the connection's
//! thread. A handler reaches data only through that user's [`Caller`](edgelore_service::Caller). A long answer goes back
//! through a short queue (`reply`), so a slow reader slows its query and a vanished one cancels it. The
//! `console` is only files, which call the same routes as any client. A WebSocket for Gremlin goes on as a `conversation`.
//! In a cluster, `clustering` first decides which node serves the request.

mod access;
mod body;
mod call;
mod clustering;
mod connections;
mod console;
mod conversation;
mod dispatch;
mod handlers;
mod lanes;
mod media;
mod openapi;
mod origins;
mod ports;
mod proxy;
mod record;
mod reply;
mod routes;
mod uploads;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering};

use edgelore_cluster::{Cluster, Running, Settings};
use edgelore_service::{Address, Code, Result, Service};
pub use ports::{Listening, Tls};
pub use proxy::ProxyServer;
use serde_json::json;

use crate::access::Access;
use crate::lanes::Lanes;
use crate::ports::Port;
use crate::routes::Router;

/// A server that has its ports, and is yet to serve.
pub struct Server {
    ports: Vec<Port>,
    state: Arc<State>,
    replication: Option<Running>,
}

/// What all requests share.
struct State {
    service: Arc<Service>,
    cluster: Option<Arc<Cluster>>,
    /// How many connections carry the calls of other nodes.
    node_connections: AtomicUsize,
    access: Access,
    router: Router,
    lanes: Lanes,
    stop: Arc<AtomicBool>,
    /// How many answers there have been with a status of 1xx, 2xx and so on.
    answered: [AtomicU64; 5],
}

impl Server {
    /// Takes the ports. The server stops once `stop` is set, which a request can do too.
    pub fn bind(service: Service, listening: &Listening, stop: Arc<AtomicBool>) -> Result<Self> {
        let ports = listening.bind(&service)?;
        uploads::clear(service.path())?;
        let (access, lanes) = (Access::new(listening, ports[0].is_loopback), Lanes::new(&service.properties));
        let (service, router) = (Arc::new(service.lasting()), Router::new());
        let replication = match Settings::of(&service.properties, service.path())? {
            Some(settings) => Some(Running::start(&service, settings, stop.clone())?),
            None => service.check_alone().map(|()| None)?,
        };
        let (cluster, (answered, node_connections)) =
            (replication.as_ref().map(|it| it.cluster.clone()), Default::default());
        let state = Arc::new(State { service, cluster, node_connections, access, router, lanes, stop, answered });
        Ok(Self { ports, state, replication })
    }

    /// Where a client on this machine reaches it; without TLS, unless that is required.
    pub fn url(&self) -> &str {
        &self.ports[0].url
    }

    /// Where one reaches it with TLS, if anywhere.
    pub fn tls_url(&self) -> Option<&str> {
        self.ports.iter().find(|port| port.tls.is_some()).map(|port| port.url.as_str())
    }

    /// Serves until it is told to stop, lets requests finish, and closes the databases.
    pub fn run(self) -> Result {
        let (url, tls_url) = (self.url().to_owned(), self.tls_url().map(str::to_owned));
        let Self { ports, state, replication } = self;
        let failure = |cause| Code::Internal.fault(format!("cannot start serving: {cause}"));
        let capacity = connections::capacity(&state);
        let runtime = connections::runtime()
            .max_blocking_threads(capacity)
            .thread_stack_size(8 << 20)
            .build()
            .map_err(failure)?;
        let (service, token) = (&state.service, state.access.token.clone());
        let certificate = ports.iter().find_map(|port| Some(port.tls.as_ref()?.1.clone())).unwrap_or_default();
        let address = Address { url, process: std::process::id(), token, tls_url, certificate };
        // A full disk must not keep anyone from reading.
        if let Err(error) = address.publish(service.path()) {
            tracing::error!(%error, "commands will not find this server by themselves; give them --server");
        }
        let (url, tls_url, version) = (address.url, address.tls_url, env!("CARGO_PKG_VERSION"));
        tracing::info!(url, tls_url, home = %service.path().display(), version, "listening");
        service
            .logs
            .record(&json!({ "event": "server-started", "url": url, "security": !state.access.is_open }), false);
        let served = std::thread::scope(|scope| {
            scope.spawn(|| service.keep_schedule(&state.stop));
            let served = runtime.block_on(connections::serve(ports, capacity, &state));
            state.stop.store(true, Ordering::Relaxed);
            served
        });
        drop(runtime);
        let replicated = replication.map_or(Ok(()), Running::stop);
        service.logs.record(&json!({ "event": "server-stopped" }), false);
        drop(state);
        tracing::info!("stopped");
        served.map_err(failure).and(replicated)
    }
}
