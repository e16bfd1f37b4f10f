//! Waiting for a connection's next request without sleeping, while it is likely to come at once.
//!
//! To wake a sleeping core takes as long as a small query, and longer in a virtual machine. So a client that sends one request
//! after another is polled for. Others cost nothing, and a busy server never polls.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use tokio::sync::mpsc::UnboundedReceiver;

use crate::State;
use crate::connections::Job;

/// A longer time catches slower clients, and wastes more on the last request of each series.
const LONGEST: Duration = Duration::from_micros(500);

/// The one place for a connection to poll from.
pub struct Polling {
    is_free: AtomicBool,
}

impl Polling {
    /// With one core there is none: the client would need it.
    pub fn new(is_wanted: bool) -> Self {
        let has_cores = std::thread::available_parallelism().is_ok_and(|cores| cores.get() > 1);
        Self { is_free: AtomicBool::new(is_wanted && has_cores) }
    }
}

/// The next job, unless the connection ends. `pause` is how long the last one took to come, and becomes how long this one did.
pub async fn next_job(jobs: &mut UnboundedReceiver<Job>, pause: &mut Duration, state: &State) -> Option<Job> {
    let (start, is_free) = (Instant::now(), &state.polling.is_free);
    if *pause < LONGEST && is_free.swap(false, Ordering::Relaxed) {
        // The first turn sends the answer. The request that it reads next counts as one that waits.
        while jobs.is_empty() && !jobs.is_closed() && start.elapsed() < LONGEST && state.lanes.load() <= [0, 1] {
            tokio::task::yield_now().await;
            std::thread::yield_now();
        }
        is_free.store(true, Ordering::Relaxed);
    }
    let job = jobs.recv().await;
    *pause = start.elapsed();
    job
}
