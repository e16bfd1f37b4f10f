//! The thread that flushes and merges behind a database. It starts when there is work and ends when there is none, so
//! an idle database has no thread.

use std::sync::Arc;
use std::thread::JoinHandle;

use parking_lot::Mutex;

use crate::Cancel;
use crate::commit::Committer;

#[derive(Default)]
pub struct Background {
    thread: Option<JoinHandle<()>>,
    state: Arc<Mutex<Work>>,
    /// Stops a compaction, which nothing needs.
    closing: Cancel,
}

#[derive(Clone, Copy, Default, PartialEq)]
enum Work {
    #[default]
    Idle,
    Running,
    RunAgain,
}

impl Background {
    pub fn wake(&mut self, committer: &Arc<Committer>) {
        if std::mem::replace(&mut *self.state.lock(), Work::RunAgain) != Work::Idle {
            return self.thread.iter().for_each(|thread| thread.thread().unpark());
        }
        let (committer, state, closing) = (committer.clone(), self.state.clone(), self.closing.clone());
        match std::thread::Builder::new()
            .name("edgelore-merge".into())
            .spawn(move || work(&committer, &state, &closing))
        {
            Ok(thread) => self.thread = Some(thread),
            Err(_) => *self.state.lock() = Work::Idle,
        }
    }

    pub fn finish(&mut self) {
        self.closing.cancel();
        if let Some(thread) = self.thread.take() {
            thread.thread().unpark();
            let _ = thread.join();
        }
    }
}

/// A failure here loses nothing and is tried again after a later commit; `Store::settle` reports a lasting one.
fn work(committer: &Committer, state: &Mutex<Work>, closing: &Cancel) {
    let mut may_compact = false;
    loop {
        let mut work = state.lock();
        if std::mem::replace(&mut *work, Work::Running) == Work::RunAgain {
            drop(work);
            may_compact = committer.tidy().is_ok();
        } else if may_compact && closing.check().is_ok() && committer.snapshot().layers().wants_compacting() {
            drop(work);
            let (commit, start) = (committer.snapshot().commit(), std::time::Instant::now());
            std::thread::park_timeout(committer.settings.quiet);
            if committer.snapshot().commit() == commit && start.elapsed() >= committer.settings.quiet {
                may_compact = committer.compact(closing).is_ok();
            }
        } else {
            return *work = Work::Idle;
        }
    }
}
