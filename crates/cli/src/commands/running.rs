//! `query list`, `query status` and `query kill`.

use std::time::Duration;

use clap::Subcommand;
use edgelore_service::{Activity, ActivityKind, Code};

use crate::failure::Result;
use crate::output::{clock, say, table};
use crate::session::Session;

#[derive(Subcommand)]
pub enum Command {
    /// List the running queries and updates
    List,
    /// Print one of them
    Status {
        /// Its id
        id: String,
    },
    /// Stop some of them
    Kill {
        /// Their ids
        #[arg(value_name = "ID", required_unless_present = "all")]
        ids: Vec<String>,
        /// Stop all
        #[arg(short, long, conflicts_with = "ids")]
        all: bool,
    },
}

impl Command {
    pub fn run(self, session: &Session) -> Result {
        let commands = session.commands()?;
        let mut queries = commands.activities()?;
        queries.retain(|activity| activity.kind == ActivityKind::Query);
        match self {
            Self::List => list(&queries).and_then(|()| say(format!("{} queries running", queries.len()))),
            Self::Status { id } => {
                let query = queries
                    .iter()
                    .find(|query| query.id == id)
                    .ok_or_else(|| Code::NoSuchQuery.fault(format!("Query not found: {id}")))?;
                let (started, elapsed) = (
                    jiff::Timestamp::from_millisecond(query.start_time).unwrap_or_default(),
                    clock(Duration::from_millis(query.elapsed)),
                );
                format!(
                    "Username: {}\nDatabase: {}\nStarted : {started:.0}\nElapsed : {elapsed}\nQuery   :\n{}",
                    query.user,
                    query.db,
                    query.query.replace('\t', "    ")
                )
                .lines()
                .try_for_each(say)
            }
            Self::Kill { ids, all } => {
                for id in if all { queries.into_iter().map(|query| query.id).collect() } else { ids } {
                    match commands.kill(&id) {
                        // It ended by itself meanwhile.
                        Err(fault) if all && fault.kind == Code::NoSuchQuery => {}
                        result => {
                            result.map_err(Into::into).and_then(|()| say(format!("Query {id} killed successfully")))?
                        }
                    }
                }
                Ok(())
            }
        }
    }
}

pub fn list(activities: &[Activity]) -> Result {
    let times: Vec<_> = activities.iter().map(|activity| clock(Duration::from_millis(activity.elapsed))).collect();
    let rows: Vec<_> = activities
        .iter()
        .zip(&times)
        .map(|(activity, time)| [&activity.id, &activity.db, &activity.user, time].map(String::as_str))
        .collect();
    table(["ID", "Database", "User", "Elapsed time"], &rows)
}
