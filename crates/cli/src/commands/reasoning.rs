//! `reasoning consistency`, `satisfiable`, `entails`, `explain`, `undo` and `schema`.

mod schema;

use std::io;
use std::path::Path;
use std::time::Duration;

use clap::{Args, Subcommand};
use edgelore::{Goal, Input, Monitor, RdfFormat, Triple};
use edgelore_service::{Code, Commands, Explaining, Inquiry, ProofLayout, Undoing};

use crate::failure::{Result, fail, usage, warn};
use crate::flags::{self, FileFlags};
use crate::output::{Destination, say};
use crate::progress::Prints;
use crate::session::{Session, Target};

#[derive(Subcommand)]
pub enum Command {
    /// Check that nothing contradictory follows
    Consistency {
        #[command(flatten)]
        about: About,
        #[command(flatten)]
        graphs: Graphs,
    },
    /// Check that a class could have an instance
    Satisfiable {
        #[command(flatten)]
        about: About,
        /// An IRI, or a name with a stored prefix
        class: String,
        #[command(flatten)]
        graphs: Graphs,
    },
    /// Check that some assertions and axioms follow
    Entails {
        #[command(flatten)]
        about: About,
        /// Turtle, a file of RDF, or - for standard input
        input: String,
        /// The format of the input [default: by its name and content]
        #[arg(short, long)]
        format: Option<RdfFormat>,
        #[command(flatten)]
        graphs: Graphs,
    },
    /// Print why statements hold, or why the database is inconsistent
    Explain {
        #[command(flatten)]
        asked: Asked,
        /// TEXT, TREE, JSON, or an RDF format for the asserted statements alone [default: TEXT]
        #[arg(short, long, value_name = "FORMAT")]
        output_format: Option<ProofLayout>,
        /// Show the proofs of a statement as one tree, with numbered alternatives [limit: 100]
        #[arg(short, long)]
        merge: bool,
        /// Name the graphs of asserted statements
        #[arg(long)]
        print_named_graphs: bool,
    },
    /// Print the smallest update after which a statement no longer holds
    Undo {
        #[command(flatten)]
        asked: Asked,
        /// Also run it
        #[arg(long)]
        execute: bool,
        /// Let it delete axioms and rules too
        #[arg(long)]
        update_schema: bool,
    },
    /// Print the axioms and rules that reasoning uses, and those that it ignores; name further schemas
    Schema(schema::Command),
}

/// What all of them take.
#[derive(Args)]
pub struct About {
    /// A database, or an RDF file
    db: String,
    /// Use a schema that `reasoning schema --add` has named
    #[arg(long, value_name = "NAME")]
    schema: Option<String>,
    /// Count the changes of this open transaction
    #[arg(long, value_name = "ID")]
    tx: Option<String>,
    /// Stop after this long, such as 30s or 2h; 0 for never [default: the option query.timeout]
    #[arg(long, value_name = "TIME", value_parser = edgelore::parse_duration)]
    timeout: Option<Duration>,
    #[command(flatten)]
    pub file: FileFlags,
}

#[derive(Args)]
pub struct Graphs {
    /// Count only the data of this graph; it may be repeated [default: all graphs]
    #[arg(short = 'g', long, visible_alias = "named-graphs", value_name = "GRAPH")]
    named_graph: Vec<String>,
    #[arg(short, long, hide = true)]
    reasoning: bool,
}

#[derive(Args)]
pub struct Asked {
    #[command(flatten)]
    about: About,
    /// Turtle, a file of RDF, or - for standard input
    #[arg(required_unless_present = "inconsistency")]
    input: Option<String>,
    /// Take the database's contradictions, in place of an input
    #[arg(short, long, conflicts_with = "input")]
    inconsistency: bool,
    /// The format of the input [default: by its name and content]
    #[arg(short, long)]
    format: Option<ProofLayout>,
    /// Give up to this many [default: 1]
    #[arg(short, long)]
    limit: Option<usize>,
    #[command(flatten)]
    graphs: Graphs,
}

/// A database, and what is asked about in it.
pub struct Opened<'a> {
    session: &'a Session,
    pub target: Target,
    inquiry: Inquiry,
}

impl About {
    pub fn open<'a>(&self, session: &'a Session, graphs: &[String]) -> Result<Opened<'a>> {
        let inquiry = Inquiry {
            graphs: graphs.to_vec(),
            schema: self.schema.clone(),
            transaction: self.tx.clone(),
            timeout: self.timeout,
        };
        Ok(Opened { session, target: session.readable(&self.db, &self.file)?, inquiry })
    }

    fn statements(&self, opened: &Opened<'_>, input: &str, format: Option<RdfFormat>) -> Result<Vec<Triple>> {
        if self.db == "-" && input == "-" {
            return usage("standard input can hold the data or the statements, not both");
        }
        // Hardly any statement has no space.
        let input = match (input.is_empty() || input.contains(char::is_whitespace)) && !Path::new(input).is_file() {
            true => self
                .file
                .base
                .iri
                .iter()
                .cloned()
                .fold(Input::text(input, format.unwrap_or(RdfFormat::Turtle)), Input::base),
            false => flags::input(Path::new(input), format, &self.file.base),
        };
        let (name, options) = (input.name().to_owned(), opened.target.holder.commands().options(&opened.target.name)?);
        let statements = opened.session.interrupt.watch("Reading", Prints::Nothing, |_| input.triples(&options))?;
        if statements.is_empty() { fail(Code::BadArgument, format!("{name} has no statement")) } else { Ok(statements) }
    }
}

impl Opened<'_> {
    pub fn ask<T>(
        &self,
        prints: Prints,
        ask: impl FnOnce(&dyn Commands, &str, &Inquiry, &Monitor) -> edgelore_service::Result<T>,
    ) -> Result<T> {
        Ok(self.session.interrupt.watch("Reasoning", prints, |monitor| {
            ask(self.target.holder.commands(), &self.target.name, &self.inquiry, monitor)
        })?)
    }
}

impl Asked {
    fn open<'a>(&self, session: &'a Session) -> Result<(Opened<'a>, Vec<Goal>)> {
        let opened = self.about.open(session, &self.graphs.named_graph)?;
        let format = if let Some(ProofLayout::Rdf(format)) = self.format { Some(format) } else { None };
        let goals = match &self.input {
            Some(input) => self.about.statements(&opened, input, format)?.into_iter().map(Goal::Statement).collect(),
            None => vec![Goal::Inconsistency],
        };
        Ok((opened, goals))
    }
}

/// Prints the outcome of a check, and fails if that is bad.
fn verdict(is_good: bool, [good, bad]: [&str; 2]) -> Result {
    say(if is_good { good } else { bad })?;
    if is_good { Ok(()) } else { Err(crate::failure::Failure::Verdict) }
}

impl Command {
    pub fn run(self, session: &Session) -> Result {
        match self {
            Self::Consistency { about, graphs } => {
                let found = about
                    .open(session, &graphs.named_graph)?
                    .ask(Prints::Nothing, |it, db, inquiry, monitor| it.consistency(db, inquiry, monitor))?;
                found
                    .unsatisfiable
                    .iter()
                    .filter(|_| found.consistent)
                    .for_each(|class| warn(format!("the class <{class}> is unsatisfiable")));
                verdict(
                    found.consistent,
                    [
                        "Database is consistent.",
                        "Database is inconsistent; `reasoning explain --inconsistency` says why.",
                    ],
                )
            }
            Self::Satisfiable { about, class, graphs } => {
                let opened = about.open(session, &graphs.named_graph)?;
                let is_satisfiable = opened
                    .ask(Prints::Nothing, |it, db, inquiry, monitor| it.is_satisfiable(db, inquiry, &class, monitor))?;
                verdict(is_satisfiable, [&format!("{class} is satisfiable."), &format!("{class} is unsatisfiable.")])
            }
            Self::Entails { about, input, format, graphs } => {
                let opened = about.open(session, &graphs.named_graph)?;
                let statements = about.statements(&opened, &input, format)?;
                let follows = opened
                    .ask(Prints::Nothing, |it, db, inquiry, monitor| it.entails(db, inquiry, &statements, monitor))?;
                verdict(follows, ["It follows.", "It does not follow."])
            }
            Self::Explain { asked, output_format, merge, print_named_graphs } => {
                // Stardog 4 took `--format tree` for the output.
                let layout = output_format
                    .or(asked.format.filter(|it| !matches!(it, ProofLayout::Rdf(_))))
                    .unwrap_or(ProofLayout::Text);
                Destination::new(None, None)?.check_suits(layout == ProofLayout::Rdf(RdfFormat::Binary))?;
                let ((opened, goals), limit) =
                    (asked.open(session)?, asked.limit.unwrap_or(Explaining::usual_limit(merge)));
                let explaining = Explaining { goals, limit, merges: merge, layout, names_graphs: print_named_graphs };
                match opened.ask(Prints::Result, |it, db, inquiry, monitor| {
                    it.prove(db, inquiry, &explaining, &mut io::stdout(), monitor)
                })? {
                    0 => Ok(()),
                    _ if asked.inconsistency => nothing_to("explain"),
                    _ if explaining.goals.len() == 1 => {
                        fail(Code::BadArgument, "the statement is not entailed: it is neither asserted nor inferred")
                    }
                    count => fail(
                        Code::BadArgument,
                        format!("{count} of the {} statements are not entailed", explaining.goals.len()),
                    ),
                }
            }
            Self::Undo { asked, execute, update_schema } => {
                if matches!(asked.format, Some(ProofLayout::Text | ProofLayout::Tree | ProofLayout::Json)) {
                    return usage("--format is that of the input, such as TURTLE");
                }
                let (opened, goals) = asked.open(session)?;
                let Ok([goal]) = <[_; 1]>::try_from(goals) else {
                    return usage("give one statement to undo at a time");
                };
                let undoing =
                    Undoing { goal, limit: asked.limit.unwrap_or(1), changes_schema: update_schema, executes: execute };
                let undone =
                    opened.ask(Prints::Nothing, |it, db, inquiry, monitor| it.undo(db, inquiry, &undoing, monitor))?;
                for (plan, number) in undone.plans.iter().zip(1..) {
                    (undone.plans.len() > 1).then(|| say(format!("# Plan {number}"))).transpose()?;
                    plan.lines().try_for_each(say)?;
                }
                match undone.plans.len() {
                    0 if asked.inconsistency => nothing_to("undo"),
                    0 => fail(Code::BadArgument, "the statement is not entailed, so there is nothing to undo"),
                    _ if execute => say(format!("# Done: {} triples removed.", undone.removed)),
                    _ => Ok(()),
                }
            }
            Self::Schema(command) => command.run(session),
        }
    }
}

fn nothing_to(verb: &str) -> Result {
    crate::failure::tell("note", &format!("the database is consistent, so there is nothing to {verb}"));
    Ok(())
}
