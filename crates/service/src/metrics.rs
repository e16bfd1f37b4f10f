//! Figures about a service and its databases.

use serde_json::Value;

use crate::{ActivityKind, Caller, Result, Task};

/// The level of Stardog's API that is served. Clients choose their behaviour by it.
const API_LEVEL: &str = "11.0.0";

/// One figure.
#[derive(Clone, Debug)]
pub struct Metric {
    /// Its name, such as `queries.running`. That of a database's figure follows `databases.NAME.`.
    pub name: &'static str,
    /// The database that it is about.
    pub database: Option<String>,
    /// A number or a text.
    pub value: Value,
    /// Whether it only grows.
    pub is_counter: bool,
}

impl Metric {
    /// A figure that may rise and fall.
    pub fn gauge(name: &'static str, value: impl Into<Value>) -> Self {
        Self { name, database: None, value: value.into(), is_counter: false }
    }

    /// A figure that only grows.
    pub fn counter(name: &'static str, value: impl Into<Value>) -> Self {
        Self { is_counter: true, ..Self::gauge(name, value) }
    }

    /// Those that any user may read, as clients choose their behaviour by them.
    pub fn versions() -> [Self; 2] {
        [Self::gauge("dbms.version", API_LEVEL), Self::gauge("edgelore.version", env!("CARGO_PKG_VERSION"))]
    }
}

impl Caller {
    /// The present figures, of all databases and all their graphs.
    pub fn metrics(&self) -> Result<Vec<Metric>> {
        self.require(Task::Metrics)?;
        let service = &self.service;
        let (home, mut metrics, mut plans, mut most_runs) = (service.home()?, Vec::from(Metric::versions()), [0; 3], 0);
        for name in home.names()? {
            let count = |kind| service.activities.count(|activity| activity.db == name && activity.kind == kind);
            let ((queries, time), database) =
                (service.activities.totals(&name), home.database_even_offline(&name).ok());
            let state = database
                .as_ref()
                .map_or("Failed", |database| if database.options().is_online() { "Online" } else { "Offline" });
            let mut own = vec![
                Metric::gauge("state", state),
                Metric::gauge("online", u8::from(state == "Online")),
                Metric::gauge("queries.running", count(ActivityKind::Query)),
                Metric::gauge("txns.openTransactions", count(ActivityKind::Transaction)),
                Metric::counter("queries.count", queries),
                Metric::counter("queries.seconds", time.as_secs_f64()),
            ];
            if let Some(figures) = database.map(|database| database.statistics()) {
                own.extend([
                    Metric::gauge("size", figures.statements),
                    Metric::gauge("runs", figures.runs),
                    Metric::counter("commits", figures.commits),
                ]);
                plans =
                    [plans[0] + figures.cached_queries, plans[1] + figures.plans_made, plans[2] + figures.plans_reused];
                most_runs = figures.runs.max(most_runs);
            }
            metrics.extend(own.into_iter().map(|metric| Metric { database: Some(name.clone()), ..metric }));
        }
        let [cached, made, reused] = plans;
        metrics.extend([
            Metric::gauge("databases.planCache.size", cached),
            Metric::gauge("databases.planCache.hits", reused),
            Metric::gauge("databases.planCache.ratio", reused as f64 / (made + reused).max(1) as f64),
            Metric::gauge("dbms.home", home.path().display().to_string()),
            Metric::gauge("dbms.storage.levels", most_runs),
            Metric::gauge("dbms.memory.reserved", home.memory_in_use()),
            Metric::gauge("dbms.memory.limit", service.properties.count("server.memory.limit")),
            Metric::gauge("system.uptime", service.opened.elapsed().as_millis() as u64),
            Metric::gauge("system.cpu.count", std::thread::available_parallelism().map_or(1, usize::from)),
            Metric::gauge("system.os", std::env::consts::OS),
        ]);
        metrics.extend(heap_bytes().map(|bytes| Metric::gauge("dbms.memory.heap.used", bytes)));
        Ok(metrics)
    }
}

/// Resident memory other than mapped files, where the system tells it.
fn heap_bytes() -> Option<u64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let kibibytes = status.lines().find_map(|line| line.strip_prefix("RssAnon:"))?.split_whitespace().next()?;
    Some(kibibytes.parse::<u64>().ok()? << 10)
}
