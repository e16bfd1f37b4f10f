//! A value that is worked out once, by whoever needs it first.

use std::sync::OnceLock;
use std::time::Duration;

use edgelore_store::Cancel;
use parking_lot::{Mutex, MutexGuard};

use crate::Result;

pub struct Lazy<T> {
    value: OnceLock<T>,
    making: Mutex<()>,
}

impl<T> Default for Lazy<T> {
    fn default() -> Self {
        Self { value: OnceLock::new(), making: Mutex::default() }
    }
}

impl<T> Lazy<T> {
    /// If `make` fails, the next caller tries again.
    pub fn get(&self, cancel: &Cancel, make: impl FnOnce() -> Result<T>) -> Result<&T> {
        if let Some(value) = self.value.get() {
            return Ok(value);
        }
        let _making = lock(&self.making, cancel)?;
        self.value.get().map_or_else(|| make().map(|value| self.value.get_or_init(|| value)), Ok)
    }
}

/// Waits for a lock that may be held for long, but not past a cancellation or a deadline.
pub fn lock<'a, T>(mutex: &'a Mutex<T>, cancel: &Cancel) -> Result<MutexGuard<'a, T>> {
    loop {
        if let Some(guard) = mutex.try_lock_for(Duration::from_millis(10)) {
            return Ok(guard);
        }
        cancel.check()?;
    }
}
