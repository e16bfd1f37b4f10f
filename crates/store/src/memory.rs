//! Accounting for memory, so that what buffers data spills or fails at a limit: its own, or one that it shares.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

/// An amount of memory to reserve from. Clones share it.
#[derive(Clone, Debug)]
pub struct Pool(Arc<Account>);

#[derive(Debug)]
struct Account {
    limit: usize,
    used: AtomicUsize,
    parent: Option<Pool>,
}

impl From<usize> for Pool {
    fn from(limit: usize) -> Self {
        Self(Arc::new(Account { limit, used: 0.into(), parent: None }))
    }
}

impl Pool {
    /// A pool whose use also counts against this one.
    pub fn share(&self, limit: usize) -> Self {
        Self(Arc::new(Account { limit, used: 0.into(), parent: Some(self.clone()) }))
    }

    /// How many bytes it has.
    pub fn limit(&self) -> usize {
        self.0.limit
    }

    /// How many are reserved.
    pub fn used(&self) -> usize {
        self.0.used.load(Ordering::Relaxed)
    }

    /// An empty reservation.
    pub fn reserve(&self) -> Reservation {
        Reservation { pool: self.clone(), bytes: 0 }
    }
}

/// One holder's part of a [`Pool`], given back on drop.
pub struct Reservation {
    pool: Pool,
    bytes: usize,
}

impl Reservation {
    /// A holder of less than this is not held to shared limits, so that small requests go on beside large ones.
    const SMALL: usize = 32 << 10;

    /// Records that the holder now has `bytes`, and returns whether that is within the limits.
    pub fn resize(&mut self, bytes: usize) -> bool {
        let change = bytes.wrapping_sub(std::mem::replace(&mut self.bytes, bytes));
        let mut fits = true;
        for (level, Pool(account)) in std::iter::successors(Some(&self.pool), |pool| pool.0.parent.as_ref()).enumerate()
        {
            let used = account.used.fetch_add(change, Ordering::Relaxed).wrapping_add(change);
            fits &= used <= account.limit || level > 0 && bytes < Self::SMALL;
        }
        fits
    }

    /// What it is a part of.
    pub fn pool(&self) -> &Pool {
        &self.pool
    }
}

impl Drop for Reservation {
    fn drop(&mut self) {
        if self.bytes > 0 {
            self.resize(0);
        }
    }
}
