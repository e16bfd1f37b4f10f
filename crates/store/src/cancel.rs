//! Stopping long work from outside, or at a deadline.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use parking_lot::{Mutex, MutexGuard};

use crate::{Result, StoreError};

/// A flag that work polls. Clones share the flag, and each has its own deadline.
#[derive(Clone, Debug, Default)]
pub struct Cancel {
    raised: Arc<AtomicBool>,
    deadline: Option<(Instant, Duration)>,
    /// What it is a branch of.
    parent: Option<Arc<Cancel>>,
}

impl Cancel {
    /// Stops work while `flag` is set, which a signal handler may do.
    pub fn when(flag: Arc<AtomicBool>) -> Self {
        Self { raised: flag, ..Self::default() }
    }

    /// One that stops work when this does, and that can also be raised alone.
    pub fn branch(&self) -> Self {
        Self { parent: Some(Arc::new(self.clone())), ..Self::default() }
    }

    /// Asks all work that holds a clone to stop.
    pub fn cancel(&self) {
        self.raised.store(true, Ordering::Relaxed);
    }

    /// A clone that also stops work once `limit` has passed from now, unless it has an earlier deadline.
    pub fn with_timeout(&self, limit: Duration) -> Self {
        let own = Instant::now().checked_add(limit).map(|at| (at, limit));
        Self { deadline: self.deadline.into_iter().chain(own).min(), ..self.clone() }
    }

    /// Fails if the work should stop. It reads the clock, so call it once for many rows.
    pub fn check(&self) -> Result<()> {
        if self.raised.load(Ordering::Relaxed) {
            return Err(StoreError::Cancelled);
        }
        match self.deadline {
            Some((at, limit)) if Instant::now() >= at => Err(StoreError::TimedOut(limit)),
            _ => self.parent.as_ref().map_or(Ok(()), |parent| parent.check()),
        }
    }

    /// Waits for a lock that may be held for long.
    pub fn lock<'m, T>(&self, mutex: &'m Mutex<T>) -> Result<MutexGuard<'m, T>> {
        loop {
            match mutex.try_lock_for(Duration::from_millis(10)) {
                Some(guard) => return Ok(guard),
                None => self.check()?,
            }
        }
    }

    /// For loops whose steps are too short to check at each.
    pub fn paced(&self) -> Pace {
        Pace { cancel: self.clone(), steps: 0 }
    }
}

/// Checks a [`Cancel`] once in many steps.
pub struct Pace {
    cancel: Cancel,
    steps: u32,
}

impl Pace {
    /// Counts a step, and now and then fails if the work should stop.
    #[inline]
    pub fn step(&mut self) -> Result<()> {
        self.steps = self.steps.wrapping_add(1);
        if self.steps.is_multiple_of(1024) { self.cancel.check() } else { Ok(()) }
    }
}
