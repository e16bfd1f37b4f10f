//! The `edgelore` command: arguments, terminal output and progress. The work itself is the service's, here or on a server.

mod commands;
mod failure;
mod flags;
mod handling;
mod login;
#[cfg(unix)]
mod lost_pages;
mod models;
mod output;
mod password_file;
mod progress;
mod session;
mod words;

use std::process::ExitCode;

use clap::Parser;

use crate::commands::Arguments;

/// Loading allocates from all threads at once, which the system's allocator serves more slowly.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> ExitCode {
    #[cfg(unix)]
    lost_pages::report();
    Arguments::parse_from(words::normalise(std::env::args_os().collect())).run()
}
