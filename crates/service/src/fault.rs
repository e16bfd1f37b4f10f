//! A failed command, in a form that crosses HTTP unchanged.

use std::io;

use edgelore::Error;
use edgelore_net::NetError;
use edgelore_security::SecurityError;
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
    /// In how many seconds it is worth trying again, if that is known.
    #[serde(skip)]
    pub retry_after: Option<u64>,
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
    Inconsistent = 400 "000IA2",
    Violated = 400 "000IA2",
    BadName = 400 "0DIDN2",
    BadOption = 400 "0DICC2",
    WrongQueryType = 400 "QEIQT2",
    Unsupported = 400 "00UOE2",
    OverLimit = 400 "QE0012",
    BadPassword = 400 "SE0IP2",
    NeedsTls = 400 "HSSSL3",
    Unauthenticated = 401 "SEAEE2",
    Forbidden = 403 "SEAOE2",
    ForeignTransaction = 403 "SEIPT2",
    NoSuchAccount = 404 "SERNF2",
    NoSuchDatabase = 404 "0D0DU2",
    NoSuchTransaction = 404 "0D0TU2",
    NoSuchQuery = 404 "QEQNF2",
    NoSuchProcess = 404 "00PNE2",
    NoSuchVersion = 404 "000IA2",
    NoSuchResource = 404 "000IA2",
    WrongMethod = 405 "00UOE2",
    /// The format asked for is not one for that kind of answer.
    NotAcceptable = 406 "QEIQT2",
    /// The format has no form for some of the data.
    Unrepresentable = 406 "00UOE2",
    RequestStalled = 408 "HS0012",
    DatabaseExists = 409 "0D0DE2",
    WrongState = 409 "0DIDS2",
    /// Unlike the other wrong states, this one does not pass once work has stopped.
    ReadOnly = 409 "0DIDS2",
    Conflict = 409 "QEWCE2",
    ResourceExists = 409 "000IA2",
    ProcessExists = 409 "00PE2",
    AccountExists = 409 "SE0RE2",
    AccountInUse = 409 "SERIU2",
    TooLarge = 413 "000IA2",
    WrongMediaType = 415 "00UOE2",
    StoredQueryExists = 422 "QE0QE2",
    Throttled = 429 "SEAEE2",
    Internal = 500 "000012",
    Storage = 500 "0D0012",
    Corrupt = 500 "0D0CE3",
    Cancelled = 500 "00PCE2",
    TimedOut = 500 "QE0012",
    /// Whoever was reading the output has gone.
    OutputClosed = 500 "HS0012",
    /// The output could not be written for another reason.
    Output = 500 "HS0012",
    DiskFull = 507 "0D0012",
    Unreachable = 502 "HS0012",
    Overloaded = 503 "000012",
    NoConnection = 503 "000012",
    NoDirectory = 503 "SE0012",
    ShuttingDown = 503 "000SD4",
    /// A cluster's node cannot serve now, and has done nothing.
    NoQuorum = 503 "000012",
    /// The request may or may not have taken effect.
    Undecided = 504 "000012",
}

impl Code {
    /// A fault of this kind.
    pub fn fault(self, message: impl Into<String>) -> Fault {
        Fault { kind: self, message: message.into(), retry_after: None }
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

    /// Whether a text that failed so as a query is worth trying as an update. Some may write but not read.
    pub fn may_be_of_update(&self) -> bool {
        matches!(self.kind, Code::WrongQueryType | Code::Forbidden)
    }

    /// Which to report of this failure as a query, and the `later` one as an update.
    pub fn or(self, later: Self) -> Self {
        if self.kind == later.kind || later.kind == Code::WrongQueryType { self } else { later }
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
            Error::Unrepresentable(_) | Error::Loss(_) => Code::Unrepresentable,
            Error::Endpoint(_) => Code::Unreachable,
            Error::Forbidden(_) => Code::Forbidden,
            Error::Invalid(_) => Code::BadArgument,
            Error::Inconsistent(_) => Code::Inconsistent,
            Error::Violated(_) => Code::Violated,
            Error::Unsupported(_) => Code::Unsupported,
            Error::Limit(_) => Code::OverLimit,
            Error::Option { .. } => Code::BadOption,
            Error::Conflict | Error::Busy(_) => Code::Conflict,
            Error::NotAQuery | Error::NotAnUpdate => Code::WrongQueryType,
            Error::Cancelled => Code::Cancelled,
            Error::TimedOut(_) => Code::TimedOut,
            Error::NoSuchDatabase { .. } => Code::NoSuchDatabase,
            Error::NoSuchVersion(_) => Code::NoSuchVersion,
            Error::Storage { kind: io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded, .. } => Code::DiskFull,
            Error::InvalidName(_) => Code::BadName,
            Error::DatabaseExists(_) => Code::DatabaseExists,
            Error::Offline(_) | Error::DatabaseInUse(_) | Error::HomeLocked { .. } => Code::WrongState,
            Error::ReadOnly(_) => Code::ReadOnly,
            Error::NoQuorum(_) => Code::NoQuorum,
            Error::Undecided => Code::Undecided,
            Error::Corrupt(_) => Code::Corrupt,
            _ => Code::Storage,
        };
        kind.fault(error.to_string())
    }
}

impl From<edgelore_store::StoreError> for Fault {
    fn from(error: edgelore_store::StoreError) -> Self {
        Error::from(error).into()
    }
}

impl From<SecurityError> for Fault {
    fn from(error: SecurityError) -> Self {
        let kind = match &error {
            SecurityError::Unauthenticated(_) => Code::Unauthenticated,
            SecurityError::Throttled(wait) => {
                return Self { retry_after: Some(wait.as_secs() + 1), ..Code::Throttled.fault(error.to_string()) };
            }
            SecurityError::Forbidden(_) => Code::Forbidden,
            SecurityError::NotFound(_) => Code::NoSuchAccount,
            SecurityError::Exists(_) => Code::AccountExists,
            SecurityError::InUse(_) => Code::AccountInUse,
            SecurityError::BadPassword(_) => Code::BadPassword,
            SecurityError::Invalid(_) => Code::BadArgument,
            SecurityError::Unsupported(_) => Code::Unsupported,
            SecurityError::Directory(_) => Code::NoDirectory,
            SecurityError::Unsaved(cause) => cause.downcast_ref::<Self>().map_or(Code::Storage, |fault| fault.kind),
            SecurityError::Failed(_) => Code::Storage,
        };
        kind.fault(error.to_string())
    }
}

impl From<NetError> for Fault {
    fn from(error: NetError) -> Self {
        let kind = match &error {
            NetError::File { .. } | NetError::Invalid(_) => Code::BadArgument,
            NetError::Refused(_) => Code::Forbidden,
            NetError::Status { .. } | NetError::Failed(_) => Code::Unreachable,
        };
        kind.fault(error.to_string())
    }
}
