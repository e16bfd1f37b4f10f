//! `tx begin`, `commit`, `rollback` and `list`.

use clap::Subcommand;
use edgelore_service::ActivityKind;

use crate::failure::Result;
use crate::flags::ReasoningFlags;
use crate::output::say;
use crate::progress::Prints;
use crate::session::{Session, Target};

#[derive(Subcommand)]
pub enum Command {
    /// Open a transaction, and print the id to give to --tx
    Begin {
        /// The database
        db: String,
        #[command(flatten)]
        reasoning: ReasoningFlags,
    },
    /// Commit a transaction
    Commit {
        /// The database
        db: String,
        /// The transaction
        id: String,
    },
    /// End a transaction without its changes
    Rollback {
        /// The database
        db: String,
        /// The transaction
        id: String,
    },
    /// List the open transactions
    List {
        /// The database
        db: String,
    },
}

impl Command {
    pub fn run(self, session: &Session) -> Result {
        let (Self::Begin { db, .. } | Self::Commit { db, .. } | Self::Rollback { db, .. } | Self::List { db }) = &self;
        let target = session.database(db)?;
        let Target { holder, name, .. } = target.clone();
        let commands = holder.commands();
        match &self {
            Self::Begin { reasoning, .. } => {
                say(session.interrupt.watch("Waiting for its turn", Prints::Nothing, |monitor| {
                    commands.begin(&name, None, reasoning.schema(&target).as_deref(), monitor)
                })?)
            }
            Self::Commit { id, .. } => {
                let report = commands.commit(&name, id)?;
                say(format!("Committed: {} triples added, {} removed.", report.added, report.removed))
            }
            Self::Rollback { id, .. } => {
                commands.rollback(&name, id).map_err(Into::into).and_then(|()| say("Rolled back."))
            }
            Self::List { .. } => {
                let mut open = commands.options(&name).and_then(|_| commands.activities())?;
                open.retain(|activity| activity.kind == ActivityKind::Transaction && activity.db == name);
                super::running::list(&open)
            }
        }
    }
}
