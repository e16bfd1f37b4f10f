//! Why a command failed, and the exit code for it.

use std::io::{self, Write};
use std::process::ExitCode;

use edgelore::Error;
use edgelore_service::{Code, Fault};

/// What shells report for a process that Ctrl-C ended.
pub const INTERRUPTED: u8 = 130;

pub type Result<T = (), E = Failure> = std::result::Result<T, E>;

#[derive(Debug, thiserror::Error)]
pub enum Failure {
    /// The arguments are wrong in themselves.
    #[error("{0}")]
    Usage(String),
    /// A check came out badly, and has said so.
    #[error("the check failed")]
    Verdict,
    #[error(transparent)]
    Fault(#[from] Fault),
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::Fault(error.into())
    }
}

impl From<io::Error> for Failure {
    fn from(cause: io::Error) -> Self {
        Error::Output(cause).into()
    }
}

impl Failure {
    /// `was_interrupted` tells this user's Ctrl-C from another's `query kill`.
    pub fn report(&self, was_interrupted: bool) -> ExitCode {
        let code = match self {
            Self::Fault(Fault { kind: Code::OutputClosed, .. }) => return ExitCode::SUCCESS,
            Self::Verdict => return ExitCode::FAILURE,
            _ if was_interrupted => INTERRUPTED,
            Self::Usage(_) | Self::Fault(Fault { kind: Code::NotAcceptable, .. }) => 2,
            Self::Fault(_) => 1,
        };
        tell("error", self);
        code.into()
    }
}

pub fn usage<T>(problem: impl Into<String>) -> Result<T> {
    Err(Failure::Usage(problem.into()))
}

pub fn fail<T>(kind: Code, problem: impl Into<String>) -> Result<T> {
    Err(kind.fault(problem).into())
}

pub fn warn(warning: impl ToString) {
    tell("warning", &warning.to_string());
}

/// Messages quote file names and other users' text, which must not steer the terminal.
pub fn tell(kind: &str, message: &impl ToString) {
    let lines: Vec<_> = message.to_string().lines().map(crate::output::printable).collect();
    // With standard error closed there is no one left to tell.
    let _ = writeln!(io::stderr(), "{kind}: {}", lines.join("\n"));
}
