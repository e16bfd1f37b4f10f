//! Serializable isolation: one transaction at a time, in the order in which they asked.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::{Duration, Instant};

use edgelore_store::Cancel;
use parking_lot::{Condvar, Mutex};

use crate::{Error, Result};

/// How often a waiter looks whether it was cancelled.
const POLL: Duration = Duration::from_millis(25);

#[derive(Default)]
pub(crate) struct Turns {
    /// The tickets of the holder, which is the lowest, and of those who wait.
    tickets: Mutex<BTreeSet<u64>>,
    changed: Condvar,
}

/// A place in the line, given up on drop.
pub(crate) struct Turn(Arc<Turns>, u64);

impl Turns {
    /// Waits for at most `patience`, or without end if that is zero.
    pub fn take(self: &Arc<Self>, patience: Duration, cancel: &Cancel) -> Result<Turn> {
        let (start, turn);
        let mut tickets = self.tickets.lock();
        (start, turn) = (Instant::now(), Turn(self.clone(), tickets.last().map_or(0, |last| last + 1)));
        tickets.insert(turn.1);
        while tickets.first() != Some(&turn.1) {
            cancel.check()?;
            if !patience.is_zero() && start.elapsed() > patience {
                return Err(Error::Busy(patience));
            }
            self.changed.wait_for(&mut tickets, POLL);
        }
        Ok(turn)
    }
}

impl Drop for Turn {
    fn drop(&mut self) {
        self.0.tickets.lock().remove(&self.1);
        self.0.changed.notify_all();
    }
}
