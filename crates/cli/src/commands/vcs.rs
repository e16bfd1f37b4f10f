//! `vcs commit`, `list`, `diff`, `revert`, `tag` and `query`.

use std::io;
use std::path::PathBuf;

use clap::{ArgGroup, Args, Subcommand};
use edgelore::{Span, parse_period};
use edgelore_service::{Change, Question, Report, VersionFilter, VersionInfo};
use jiff::Timestamp;
use jiff::tz::TimeZone;

use super::query::{self, Asked, Format, read_text};
use crate::failure::{Result, warn};
use crate::flags::{InputFlags, past};
use crate::output::say;
use crate::progress::Prints;
use crate::session::{Session, Target};

#[derive(Subcommand)]
pub enum Command {
    /// Remove, add and update, in that order, as one version with a message
    Commit(Box<Commit>),
    /// List the versions, newest first
    List {
        /// The database
        db: String,
        /// Only this user's
        #[arg(short, long, value_name = "USER")]
        committer: Option<String>,
        /// Only those from this time on, such as 2026-03-01 or 2026-03-01T12:00:00
        #[arg(short, long, value_name = "TIME", value_parser = start_of)]
        after: Option<String>,
        /// Only those before this time
        #[arg(short, long, value_name = "TIME", value_parser = start_of)]
        before: Option<String>,
        /// At most this many
        #[arg(short, long)]
        limit: Option<usize>,
    },
    /// Print what versions did, as SPARQL Update
    Diff(Spanned),
    /// Undo what diff would print, as a new version
    Revert {
        #[command(flatten)]
        spanned: Spanned,
        /// The message of the new version
        #[arg(short, long, default_value = "")]
        message: String,
    },
    /// Name a version, drop such a name, or list them
    #[command(group(ArgGroup::new("action")))]
    Tag {
        /// The database
        db: String,
        /// Make this tag
        #[arg(short, long, value_name = "NAME", group = "action")]
        create: Option<String>,
        /// For this version, tag or time [default: the newest]
        #[arg(long, value_name = "VERSION", requires = "create", value_parser = past)]
        version: Option<String>,
        /// Drop this tag
        #[arg(short, long, value_name = "NAME", group = "action")]
        drop: Option<String>,
        /// List the tags, as without any flag
        #[arg(short, long, group = "action")]
        list: bool,
    },
    /// Query the history itself, with the prefixes vcs and prov
    Query {
        #[command(flatten)]
        asked: Box<Asked>,
        /// As for `query`
        #[arg(short, long)]
        format: Option<Format>,
    },
}

#[derive(Args)]
#[command(group(ArgGroup::new("changes").multiple(true).required(true)))]
pub struct Commit {
    /// The database
    db: String,
    /// RDF files to add; several may follow one --add
    #[arg(short, long, value_name = "FILE", group = "changes")]
    add: Vec<PathBuf>,
    /// RDF files to remove
    #[arg(short, long, value_name = "FILE", group = "changes")]
    remove: Vec<PathBuf>,
    /// An update: its text, or a file that holds it
    #[arg(short, long, group = "changes")]
    query: Option<String>,
    /// The version's message
    #[arg(short, long, default_value = "")]
    message: String,
    #[command(flatten)]
    input: InputFlags,
}

#[derive(Args)]
pub struct Spanned {
    /// The database
    db: String,
    /// All versions after this one, which is an id, a tag or a time [default: the newest version alone]
    #[arg(value_parser = past)]
    version: Option<String>,
    /// That version alone
    #[arg(short, long)]
    single: bool,
    /// Only up to and with this one
    #[arg(long, value_name = "VERSION", requires = "version", conflicts_with = "single", value_parser = past)]
    until: Option<String>,
}

impl Spanned {
    fn open(self, session: &Session) -> Result<(Target, Span)> {
        let span = match (self.version, self.until) {
            (None, _) => Span::Last,
            (Some(older), Some(newer)) => Span::Between(older, newer),
            (Some(version), None) if self.single => Span::Only(version),
            (Some(version), None) => Span::After(version),
        };
        Ok((session.database(&self.db)?, span))
    }
}

/// A server may be in another time zone.
fn start_of(time: &str) -> Result<String, &'static str> {
    let start = parse_period(time).and_then(|period| Timestamp::try_from(period.start).ok());
    start.map(|start| start.to_string()).ok_or("write a time as 2026-03-01 or 2026-03-01T12:00:00")
}

fn print(VersionInfo { id, committer, date, message, tags }: &VersionInfo) -> Result {
    let local = |time: Timestamp| time.to_zoned_datetime(TimeZone::system()).strftime("%Y-%m-%d %H:%M:%S").to_string();
    say(format!("Version:   {id}"))?;
    say(format!("Committer: {committer}"))?;
    say(format!("Date:      {}", date.parse().map_or(date.clone(), local)))?;
    tags.iter().try_for_each(|tag| say(format!("Tag:       {tag}")))?;
    if !message.is_empty() {
        say("").and_then(|()| message.lines().try_for_each(|line| say(format!("    {line}"))))?;
    }
    say("")
}

fn conclude(success: &str, Report { added, removed, .. }: &Report) -> Result {
    match added + removed {
        0 => say("Nothing changed, so no version was made."),
        _ => say(format!("{success}: {added} triples added, {removed} removed.")),
    }
}

impl Command {
    pub fn run(self, session: &Session) -> Result {
        let watch = &session.interrupt;
        match self {
            Self::Commit(commit) => commit.run(session),
            Self::List { db, committer, after, before, limit } => {
                let (Target { holder, name, .. }, filter) =
                    (session.database(&db)?, VersionFilter { committer, after, before, limit });
                holder.commands().versions(&name, &filter, &watch.monitor())?.iter().try_for_each(print)
            }
            Self::Diff(spanned) => {
                let (Target { holder, name, .. }, span) = spanned.open(session)?;
                Ok(watch.watch("Comparing", Prints::Result, |it| {
                    holder.commands().diff(&name, &span, &mut io::stdout(), it)
                })?)
            }
            Self::Revert { spanned, message } => {
                let (Target { holder, name, .. }, span) = spanned.open(session)?;
                let report = watch
                    .watch("Reverting", Prints::Nothing, |it| holder.commands().revert(&name, &span, &message, it))?;
                conclude("Successfully reverted database", &report)
            }
            Self::Tag { db, create, version, drop, .. } => {
                let Target { holder, name, .. } = session.database(&db)?;
                if let Some(tag) = create {
                    holder.commands().tag(&name, &tag, version.as_deref())?;
                    say(format!("Successfully created the tag '{tag}'."))
                } else if let Some(tag) = drop {
                    holder.commands().untag(&name, &tag)?;
                    say(format!("Successfully dropped the tag '{tag}'."))
                } else {
                    holder.commands().tags(&name)?.keys().try_for_each(say)
                }
            }
            Self::Query { asked, format } => {
                let (target, question) = asked.open(session)?;
                query::execute(session, &target, &Question { is_of_history: true, ..question }, format)
            }
        }
    }
}

impl Commit {
    fn run(self, session: &Session) -> Result {
        let question = |(text, source)| Question {
            text,
            source,
            base: self.input.base.iri.clone(),
            is_strict: true,
            ..Question::default()
        };
        let change = Change {
            clear: None,
            remove: self.input.uploads(&self.remove, None)?,
            add: self.input.uploads(&self.add, None)?,
            update: self.query.as_deref().map(read_text).transpose()?.map(question),
            message: Some(self.message),
        };
        let Target { holder, name, .. } = session.database(&self.db)?;
        let report = self.input.handling.report_rejects(|| {
            let mut report = session
                .interrupt
                .watch("Reading", Prints::Nothing, |it| holder.commands().change(&name, None, change, it))?;
            let rejected = std::mem::take(&mut report.rejected);
            Ok((report, rejected))
        })?;
        report.warnings.iter().for_each(warn);
        conclude("Successfully committed", &report)
    }
}
