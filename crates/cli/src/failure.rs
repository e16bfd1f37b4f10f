//! Why a command failed, and the exit code for it.

use std::io::{self, Write};
use std::path::PathBuf;
use std::process::ExitCode;

use edgelore::Error;

/// What shells report for a process that Ctrl-C ended.
pub const INTERRUPTED: u8 = 130;

pub type Result<T = (), E = Failure> = std::result::Result<T, E>;

#[derive(Debug, thiserror::Error)]
pub enum Failure {
    /// The arguments are wrong in themselves.
    #[error("{0}")]
    Usage(String),
    #[error(transparent)]
    Library(#[from] Error),
    /// The same, with advice that only the command line can give.
    #[error("{0}\n{1}")]
    Noted(Error, &'static str),
    #[error("cannot write {}: {cause}", path.display())]
    File { path: PathBuf, cause: io::Error },
}

impl From<io::Error> for Failure {
    fn from(cause: io::Error) -> Self {
        Error::Output(cause).into()
    }
}

impl Failure {
    pub fn report(&self) -> ExitCode {
        let code = match self {
            Self::Library(Error::Output(cause)) if cause.kind() == io::ErrorKind::BrokenPipe => {
                return ExitCode::SUCCESS;
            }
            Self::Library(Error::Cancelled) => INTERRUPTED,
            Self::Usage(_) => 2,
            _ => 1,
        };
        tell("error", self);
        code.into()
    }
}

pub fn usage<T>(problem: impl Into<String>) -> Result<T> {
    Err(Failure::Usage(problem.into()))
}

pub fn unsupported<T>(problem: impl Into<String>) -> Result<T> {
    Err(Error::Unsupported(problem.into()).into())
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
