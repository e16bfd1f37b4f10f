//! How a caller stops an operation that is taking long.

use std::cell::Cell;

use crate::error::{Fault, Result};

/// The steps between two questions. A step, such as looking at one edge, takes up to about a microsecond.
const STEPS: usize = 4096;
/// The steps before the first. They are few, so that many short operations, each with a new watch, can be stopped too,
/// but enough that a point against a simple shape does not pay for a question.
const FIRST_STEPS: usize = 64;
/// The steps that a check may take, a few seconds' worth, and how many more for each vertex. A vertex usually takes ten
/// or twenty; it takes thousands where long edges lie side by side.
const CHECK_STEPS: (u64, u64) = (200_000_000, 100);

/// Asks its maker every few milliseconds of work whether to stop. One can serve many operations in turn.
pub struct Watch<'a> {
    should_stop: &'a dyn Fn() -> bool,
    steps_left: Cell<usize>,
    /// About how many more steps may be taken in all.
    allowance: Cell<u64>,
}

impl<'a> Watch<'a> {
    /// Once `should_stop` gives true, the operation ends with an error that [is a stop](crate::GeometryError::is_stop).
    pub fn new(should_stop: &'a dyn Fn() -> bool) -> Self {
        Self { should_stop, steps_left: Cell::new(FIRST_STEPS), allowance: Cell::new(u64::MAX) }
    }

    /// One that lets every operation finish.
    pub fn never() -> Self {
        Self::new(&|| false)
    }

    /// For checking a geometry as it is read, where nobody is there to stop it. Steps are counted rather than time, so
    /// that a text is always or never valid.
    pub(crate) fn for_check(vertices: usize) -> Self {
        Self { allowance: Cell::new(CHECK_STEPS.0 + CHECK_STEPS.1 * vertices as u64), ..Self::never() }
    }

    #[inline]
    pub(crate) fn spend(&self, steps: usize) -> Result {
        let Some(left) = self.steps_left.get().checked_sub(steps) else { return self.ask(steps) };
        self.steps_left.set(left);
        Ok(())
    }

    #[cold]
    fn ask(&self, steps: usize) -> Result {
        if (self.should_stop)() {
            return Err(Fault::Stopped.into());
        }
        let taken = STEPS - self.steps_left.replace(STEPS) + steps;
        self.allowance.set(self.allowance.get().checked_sub(taken as u64).ok_or(Fault::TooIntricate)?);
        Ok(())
    }
}
