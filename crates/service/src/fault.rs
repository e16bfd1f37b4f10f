//! A failed command, in a form that crosses HTTP unchanged.

use std::io;

use edgelore::Error;
use serde::{Deserialize, Serialize};

/// The result of a command.
pub type Result<T = (), E = Fault> = std::result::Result<T, E>;

/// A failed command.
#[derive(Clone, Debug, thiserror::Error, Serialize, Deserialize)]
#[error("{message}")]
pub struct Fault {
    /// Its kind.
    pub kind: Code,
    /// What happened, and what to do.
    pub message: String,
}

macro_rules! codes {
    ($($(#[$doc:meta])* $name:ident = $status:literal $stardog:literal,)*) => {
        /// The kinds of failure.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
        #[expect(missing_docs, reason = "the names say it")]
        pub enum Code { $($(#[$doc])* $name,)* }

        impl Code {
            /// The HTTP status, and the error code that Stardog has for it.
            pub fn on_the_wire(self) -> (u16, &'static str) {
                match self { $(Self::$name => ($status, $stardog),)* }
            }
        }
    };
}

codes! {
    BadArgument = 400 "000IA2",
    BadJson = 400 "HSJSE2",
    BadQuery = 400 "QE0PE2",
    BadRdf = 400 "QEIVR2",
    BadName = 400 "0DIDN2",
    BadOption = 400 "0DICC2",
    WrongQueryType = 400 "QEIQT2",
    Unsupported = 400 "00UOE2",
    OverLimit = 400 "QE0012",
    Unauthenticated = 401 "SEAEE2",
    Forbidden = 403 "SEAOE2",
    NoSuchDatabase = 404 "0D0DU2",
    NoSuchTransaction = 404 "0D0TU2",
    NoSuchQuery = 404 "QEQNF2",
    NoSuchProcess = 404 "00PNE2",
    NoSuchResource = 404 "000IA2",
    WrongMethod = 405 "00UOE2",
    /// The format asked for is not one for that kind of answer.
    NotAcceptable = 406 "QEIQT2",
    /// The format has no form for some of the data.
    Unrepresentable = 406 "00UOE2",
    RequestStalled = 408 "HS0012",
    DatabaseExists = 409 "0D0DE2",
    WrongState = 409 "0DIDS2",
    Conflict = 409 "QEWCE2",
    ProcessExists = 409 "00PE2",
    TooLarge = 413 "000IA2",
    WrongMediaType = 415 "00UOE2",
    StoredQueryExists = 422 "QE0QE2",
    Internal = 500 "000012",
    Storage = 500 "0D0012",
    Corrupt = 500 "0D0CE3",
    Cancelled = 500 "00PCE2",
    TimedOut = 500 "QE0012",
    /// Whoever was reading the output has gone.
    OutputClosed = 500 "HS0012",
    /// The output could not be written for another reason.
    Output = 500 "HS0012",
    Unreachable = 502 "HS0012",
    Overloaded = 503 "000012",
    ShuttingDown = 503 "000SD4",
}

impl Code {
    /// A fault of this kind.
    pub fn fault(self, message: impl Into<String>) -> Fault {
        Fault { kind: self, message: message.into() }
    }

    /// The same, as a result.
    pub fn fail<T>(self, message: impl Into<String>) -> Result<T> {
        Err(self.fault(message))
    }
}

impl Fault {
    /// The library's error for work on RDF, where a syntax error is not a query's.
    pub fn of_data(error: Error) -> Self {
        if matches!(error, Error::Syntax(_)) { Code::BadRdf.fault(error.to_string()) } else { error.into() }
    }

    /// The failure of a write to the output.
    pub fn of_output(cause: io::Error) -> Self {
        Error::Output(cause).into()
    }
}

impl From<Error> for Fault {
    fn from(error: Error) -> Self {
        let kind = match &error {
            // A stream of ours fails with the fault itself.
            Error::Input { cause, .. } | Error::Output(cause)
                if let Some(fault) = cause.get_ref().and_then(|inner| inner.downcast_ref::<Self>()) =>
            {
                return fault.clone();
            }
            Error::Syntax(_) => Code::BadQuery,
            Error::Input { .. } | Error::Refused(_) => Code::BadRdf,
            Error::Output(cause) if cause.kind() == io::ErrorKind::BrokenPipe => Code::OutputClosed,
            Error::Output(_) => Code::Output,
            Error::Unrepresentable(_) => Code::Unrepresentable,
            Error::Invalid(_) => Code::BadArgument,
            Error::Unsupported(_) => Code::Unsupported,
            Error::Limit(_) => Code::OverLimit,
            Error::Option { .. } => Code::BadOption,
            Error::Conflict | Error::Busy(_) => Code::Conflict,
            Error::NotAQuery | Error::NotAnUpdate => Code::WrongQueryType,
            Error::Cancelled => Code::Cancelled,
            Error::TimedOut(_) => Code::TimedOut,
            Error::NoSuchDatabase { .. } => Code::NoSuchDatabase,
            Error::InvalidName(_) => Code::BadName,
            Error::DatabaseExists(_) => Code::DatabaseExists,
            Error::Offline(_) | Error::DatabaseInUse(_) | Error::HomeLocked { .. } => Code::WrongState,
            Error::Corrupt(_) => Code::Corrupt,
            _ => Code::Storage,
        };
        kind.fault(error.to_string())
    }
}
