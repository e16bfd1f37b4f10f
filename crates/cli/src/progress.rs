//! The progress bar, and Ctrl-C.

use std::io::{self, IsTerminal};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

use edgelore::{Monitor, Progress};
use indicatif::{HumanCount, ProgressBar, ProgressStyle};
use signal_hook::consts::{SIGINT, SIGTERM};

use crate::failure::INTERRUPTED;

/// Work that ends sooner shows no bar.
const PATIENCE: Duration = Duration::from_millis(400);
const TICK: Duration = Duration::from_millis(100);
/// Work that is stuck waiting for input cannot see that it was cancelled, so after this long the process just ends.
/// That is safe at any moment; it only leaves the tidying to the next command.
const GRACE: Duration = Duration::from_secs(3);

/// Whether Ctrl-C has been pressed.
#[derive(Clone, Default)]
pub struct Interrupt(Arc<AtomicBool>);

/// Whether work writes its result to standard output, where a bar on the same terminal would run through it.
#[derive(Clone, Copy, PartialEq)]
pub enum Prints {
    Result,
    Nothing,
}

impl Interrupt {
    /// From now on the first Ctrl-C cancels work, and the second ends the process.
    pub fn catch() -> Self {
        let interrupt = Self::default();
        for signal in [SIGINT, SIGTERM] {
            // Without a handler the signal ends the process, which is safe too.
            let _ = signal_hook::flag::register_conditional_shutdown(signal, INTERRUPTED.into(), interrupt.0.clone());
            let _ = signal_hook::flag::register(signal, interrupt.0.clone());
        }
        interrupt
    }

    /// Goes on when the terminal that started this process closes.
    pub fn ignore_hangup(&self) {
        #[cfg(unix)]
        let _ = signal_hook::flag::register(signal_hook::consts::SIGHUP, Arc::default());
    }

    pub fn flag(&self) -> Arc<AtomicBool> {
        self.0.clone()
    }

    pub fn monitor(&self) -> Monitor {
        Monitor::cancelled_by(self.flag())
    }

    pub fn is_raised(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }

    pub fn reset(&self) {
        self.0.store(false, Ordering::Relaxed);
    }

    /// Runs `work`, and if it lasts shows a bar that says what it is `doing`.
    pub fn watch<T>(&self, doing: &str, prints: Prints, work: impl FnOnce(&Monitor) -> T) -> T {
        let monitor = self.monitor();
        let is_visible = prints == Prints::Nothing || !io::stdout().is_terminal();
        let (running, ended) = mpsc::channel::<()>();
        std::thread::scope(|scope| {
            let watched = &monitor;
            scope.spawn(move || {
                let (start, mut bar, mut interrupted_at) = (Instant::now(), None, None);
                while ended.recv_timeout(TICK) == Err(RecvTimeoutError::Timeout) {
                    if is_visible && start.elapsed() > PATIENCE {
                        draw(
                            bar.get_or_insert_with(|| ProgressBar::no_length().with_elapsed(start.elapsed())),
                            doing,
                            watched.progress(),
                        );
                    }
                    if self.is_raised() && interrupted_at.get_or_insert_with(Instant::now).elapsed() > GRACE {
                        std::process::exit(INTERRUPTED.into());
                    }
                }
                bar.inspect(ProgressBar::finish_and_clear);
            });
            let _running = running;
            work(&monitor)
        })
    }
}

fn draw(bar: &ProgressBar, doing: &str, progress: Progress) {
    let is_measured = progress.bytes < progress.total_bytes && !progress.is_indexing;
    let template = if is_measured { "{msg} [{wide_bar}] {percent}% {elapsed}" } else { "{msg} {spinner} {elapsed}" };
    bar.set_style(ProgressStyle::with_template(template).unwrap_or(ProgressStyle::default_bar()).progress_chars("=> "));
    let doing = if progress.is_indexing { "Indexing" } else { doing };
    bar.set_message(match progress.statements {
        0 => doing.to_owned(),
        count => format!("{doing} {} statements", HumanCount(count)),
    });
    bar.set_length(progress.total_bytes);
    bar.set_position(progress.bytes);
    bar.tick();
}
