//! How many requests run at once, and how many may wait.
//!
//! Each kind has its own lane, so that none can starve another that it depends on: writers who wait for a serializable
//! transaction must not keep it from committing, and a flood of queries must not keep out the request that kills them.

use std::sync::Arc;

use edgelore_service::{Code, Properties, Result};
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Lane {
    Read,
    Write,
    /// Within an open transaction.
    Transaction,
    /// Administration and monitoring.
    Control,
}

pub struct Lanes {
    /// For each lane: places to be in it at all, and places to run.
    lanes: [[Arc<Semaphore>; 2]; 4],
    running: usize,
    queued: usize,
}

/// A place in a lane, given up on drop.
pub type Place = OwnedSemaphorePermit;

impl Lanes {
    pub fn new(properties: &Properties) -> Self {
        let (running, queued) =
            (properties.count("server.max.running").clamp(1, 4096), properties.count("server.max.queued").min(1 << 20));
        let lane = |running, queued| [running + queued, running].map(|places| Arc::new(Semaphore::new(places)));
        Self {
            lanes: [
                lane(running, queued),
                lane(running, queued),
                lane(running, queued),
                lane(Self::CONTROL, 16 * Self::CONTROL),
            ],
            running,
            queued,
        }
    }

    const CONTROL: usize = 16;

    /// Joins the queue, or fails at once if it is full.
    pub fn join(&self, lane: Lane) -> Result<Place> {
        let full = |_| {
            Code::Overloaded
                .fault("the server has more requests than it may queue (server.max.queued); try again shortly")
        };
        self.lanes[lane as usize][0].clone().try_acquire_owned().map_err(full)
    }

    /// Waits for a place to run.
    pub async fn reach_front(&self, lane: Lane) -> Result<Place> {
        self.lanes[lane as usize][1]
            .clone()
            .acquire_owned()
            .await
            .map_err(|_| Code::ShuttingDown.fault("the server is stopping"))
    }

    /// How many requests are running, and how many waiting, other than those of administration.
    pub fn load(&self) -> [usize; 2] {
        let taken = |index: usize, places: usize| {
            self.lanes[..3].iter().map(|lane| places - lane[index].available_permits()).sum::<usize>()
        };
        let running = taken(1, self.running);
        [running, taken(0, self.running + self.queued).saturating_sub(running)]
    }
}
