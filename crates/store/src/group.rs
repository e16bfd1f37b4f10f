//! Doing the work of many threads at once: one leads and does all that is waiting, and the others sleep until theirs is
//! done. So commits that arrive during a sync share the next one, and none waits for a group that it is not in.

use std::sync::mpsc::{SyncSender, sync_channel};

use parking_lot::Mutex;

pub struct Groups<Work, Outcome>(Mutex<Line<Work, Outcome>>);

struct Line<Work, Outcome> {
    waiting: Vec<(Work, SyncSender<Call<Outcome>>)>,
    has_leader: bool,
}

enum Call<Outcome> {
    Done(Outcome),
    Lead,
}

/// Passes the lead on, even if the leader panics.
struct Lead<'a, Work, Outcome>(&'a Groups<Work, Outcome>);

impl<Work, Outcome> Drop for Lead<'_, Work, Outcome> {
    fn drop(&mut self) {
        let mut line = self.0.0.lock();
        line.has_leader = line.waiting.first().is_some_and(|(_, next)| next.send(Call::Lead).is_ok());
    }
}

impl<Work, Outcome> Groups<Work, Outcome> {
    pub fn new() -> Self {
        Self(Mutex::new(Line { waiting: Vec::new(), has_leader: false }))
    }

    /// The outcome of `work`, from this thread's `run` or another's. `None` if the thread that took it panicked.
    pub fn join(&self, work: Work, run: impl FnOnce(Vec<Work>) -> Vec<Outcome>) -> Option<Outcome> {
        let (sender, calls) = sync_channel(1);
        let mut line = self.0.lock();
        line.waiting.push((work, sender));
        let must_wait = std::mem::replace(&mut line.has_leader, true);
        drop(line);
        if must_wait && let Call::Done(outcome) = calls.recv().ok()? {
            return Some(outcome);
        }
        let lead = Lead(self);
        let (works, senders): (Vec<_>, Vec<_>) = std::mem::take(&mut self.0.lock().waiting).into_iter().unzip();
        let mut outcomes = run(works).into_iter();
        drop(lead);
        // The leader is the first in line.
        let own = outcomes.next();
        senders[1..].iter().zip(outcomes).for_each(|(sender, outcome)| _ = sender.send(Call::Done(outcome)));
        own
    }
}
