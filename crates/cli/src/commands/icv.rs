//! `icv add`, `remove`, `drop`, `export`, `convert`, `validate`, `report`, `explain` and `fix`.

use std::io;
use std::path::{Path, PathBuf};
use std::time::Instant;

use clap::{Args, Subcommand};
use edgelore::{Constraints, DatabaseOptions, RdfFormat};
use edgelore_service::{Checking, Code, ConstraintChange, Explaining, Finding, ProofLayout};

use super::reasoning::About;
use crate::failure::{Failure, Result, fail, tell, warn};
use crate::flags::{self, BaseFlag};
use crate::output::{Destination, say, since};
use crate::progress::Prints;
use crate::session::Session;

#[derive(Subcommand)]
pub enum Command {
    /// Keep constraints with a database
    Add(Changing),
    /// Drop those that are in these files
    Remove(Changing),
    /// Drop all
    Drop { db: String },
    /// Write those that are kept
    Export {
        db: String,
        /// [default: standard output]
        file: Option<PathBuf>,
        /// An RDF format [default: by the file's name, or PRETTY_TURTLE]
        #[arg(short, long)]
        format: Option<RdfFormat>,
    },
    /// Print a SPARQL query that finds the violations
    Convert(Checked),
    /// Check the data, and list what it violates; exit with 1 if anything
    Validate(Checked),
    /// The same with SHACL's report
    Report {
        #[command(flatten)]
        checked: Checked,
        /// Give up to this many results; -1 for all
        #[arg(short, long, default_value_t = 100, allow_negative_numbers = true)]
        limit: i64,
        /// And up to this many of each shape
        #[arg(long, value_name = "N")]
        shape_limit: Option<usize>,
        /// An RDF format
        #[arg(short, long, value_name = "FORMAT", default_value = "PRETTY_TURTLE")]
        output_format: RdfFormat,
    },
    /// Print the statements behind violations, and those that are missing
    Explain {
        #[command(flatten)]
        checked: Checked,
        /// Explain up to this many [default: 1, or 100 with --merge]
        #[arg(short, long)]
        limit: Option<usize>,
        /// Show the violations of one constraint together, numbered
        #[arg(short, long)]
        merge: bool,
        /// TEXT, TREE, JSON, or an RDF format for the asserted statements alone
        #[arg(short, long, value_name = "FORMAT", default_value = "TEXT")]
        output_format: ProofLayout,
        /// Name the graphs of asserted statements
        #[arg(long)]
        print_named_graphs: bool,
    },
    /// Print an update after which the data is valid
    Fix {
        #[command(flatten)]
        checked: Checked,
        /// Give up to this many plans; there are at most three
        #[arg(short, long, default_value_t = 1)]
        limit: usize,
        /// Also run the first
        #[arg(long)]
        execute: bool,
        /// With reasoning, let it delete axioms and rules too
        #[arg(long)]
        update_schema: bool,
    },
}

#[derive(Clone, Copy)]
enum Format {
    Rdf(RdfFormat),
    Sparql,
}

fn format(name: &str) -> std::result::Result<Format, String> {
    if name.eq_ignore_ascii_case("sparql") {
        Ok(Format::Sparql)
    } else {
        name.parse().map(Format::Rdf).map_err(|error| format!("{error}, or SPARQL"))
    }
}

#[derive(Args)]
pub struct Changing {
    db: String,
    /// SHACL, OWL or rules in RDF, or a SELECT in a .sparql or .rq file; - for standard input
    #[arg(required = true)]
    files: Vec<PathBuf>,
    /// An RDF format, or SPARQL [default: by name and content]
    #[arg(short, long, value_parser = format)]
    format: Option<Format>,
    #[command(flatten)]
    base: BaseFlag,
}

#[derive(Args)]
pub struct Checked {
    #[command(flatten)]
    about: About,
    /// Constraints in place of the stored ones: SHACL, OWL or rules in RDF, or a SELECT in a .sparql or .rq file
    files: Vec<PathBuf>,
    /// Of those files: an RDF format, or SPARQL [default: by name and content]
    #[arg(short, long, value_parser = format)]
    format: Option<Format>,
    /// Validate the merge of these graphs, or ALL [default: the option icv.active.graphs]
    #[arg(short = 'g', long, visible_aliases = ["named-graphs", "contexts"], value_name = "GRAPH")]
    named_graph: Vec<String>,
    /// Let inferences count
    #[arg(short, long)]
    reasoning: bool,
    /// Use the shapes in these graphs of the database
    #[arg(long, value_name = "GRAPH", conflicts_with = "files")]
    shape_graphs: Vec<String>,
    /// Check only these shapes
    #[arg(long, value_name = "IRI")]
    shapes: Vec<String>,
    /// Check only these nodes
    #[arg(long, value_name = "IRI")]
    nodes: Vec<String>,
}

fn read(files: &[PathBuf], format: Option<Format>, base: &BaseFlag, options: &DatabaseOptions) -> Result<Constraints> {
    let is_query = |file: &Path| {
        file.extension().is_some_and(|it| ["sparql", "rq"].iter().any(|known| it.eq_ignore_ascii_case(known)))
    };
    files.iter().try_fold(Constraints::default(), |all, file| {
        let more = match format {
            Some(Format::Rdf(format)) => Constraints::read([flags::input(file, Some(format), base)], options)?,
            None if !is_query(file) => Constraints::read([flags::input(file, None, base)], options)?,
            _ if file.as_os_str() == "-" => Constraints::of_query(&flags::read_text(io::stdin(), "standard input")?),
            _ => Constraints::of_query(&flags::read_file(file)?),
        };
        if more.is_empty() {
            fail(Code::BadArgument, format!("{} has no constraint", file.display()))
        } else {
            Ok(all.and(&more))
        }
    })
}

impl Changing {
    fn run(&self, session: &Session, change: fn(Constraints) -> ConstraintChange, done: &str) -> Result {
        let (target, start) = (session.database(&self.db)?, Instant::now());
        let constraints = read(&self.files, self.format, &self.base, &target.holder.commands().options(&target.name)?)?;
        constraints.warnings().iter().for_each(warn);
        target.holder.commands().change_constraints(&target.name, &change(constraints))?;
        say(format!("Successfully {done} constraints in {}.", since(start)))
    }
}

impl Checked {
    /// Returns whether the data is valid.
    fn run(
        self,
        session: &Session,
        finding: Finding,
        limit: usize,
        limit_per_shape: Option<usize>,
        out: &mut dyn io::Write,
    ) -> Result<bool> {
        let opened = self.about.open(session, &self.named_graph)?;
        let options = opened.target.holder.commands().options(&opened.target.name)?;
        let constraints = read(&self.files, self.format, &self.about.file.base, &options)?;
        constraints.warnings().iter().for_each(warn);
        let (Self { shape_graphs, shapes, nodes, .. }, reasons) = (&self, self.reasoning || opened.target.reasons);
        let (shape_graphs, shapes, nodes) = (shape_graphs.clone(), shapes.clone(), nodes.clone());
        let checking = Checking { constraints, shape_graphs, reasons, shapes, nodes, limit, limit_per_shape, finding };
        let checked =
            opened.ask(Prints::Result, |it, db, inquiry, monitor| it.check(db, inquiry, &checking, out, monitor))?;
        checked.warnings.iter().filter(|it| !checking.constraints.warnings().contains(it)).for_each(warn);
        Ok(checked.valid)
    }
}

fn verdict(is_valid: bool) -> Result {
    if is_valid { Ok(()) } else { Err(Failure::Verdict) }
}

fn note_if_valid(is_valid: bool, verb: &str) {
    if is_valid {
        tell("note", &format!("the data is valid, so there is nothing to {verb}"));
    }
}

impl Command {
    pub fn run(self, session: &Session) -> Result {
        let out = &mut io::stdout();
        match self {
            Self::Add(changing) => changing.run(session, ConstraintChange::Add, "added"),
            Self::Remove(changing) => changing.run(session, ConstraintChange::Remove, "removed"),
            Self::Drop { db } => {
                let target = session.database(&db)?;
                target.holder.commands().change_constraints(&target.name, &ConstraintChange::Clear)?;
                say("Successfully dropped all constraints.")
            }
            Self::Export { db, file, format } => {
                let target = session.database(&db)?;
                let (commands, destination) = (target.holder.commands(), Destination::new(file, None)?);
                let (constraints, options) = (commands.constraints(&target.name)?, commands.options(&target.name)?);
                let format = destination.format(format, RdfFormat::PrettyTurtle)?;
                destination.check_suits(format == RdfFormat::Binary)?;
                destination.fill(|out| Ok(constraints.write(format, &options, out)?))
            }
            Self::Convert(checked) => checked.run(session, Finding::Query, 1, None, out).map(drop),
            Self::Validate(checked) => {
                let mut summary = Vec::new();
                let is_valid = checked.run(session, Finding::Summary, 1, None, &mut summary)?;
                let heading = if is_valid {
                    "Data is valid."
                } else {
                    "Data is NOT valid.\nThe following constraints were violated:"
                };
                heading.lines().chain(String::from_utf8_lossy(&summary).lines()).try_for_each(say)?;
                verdict(is_valid)
            }
            Self::Report { checked, limit, shape_limit, output_format } => {
                Destination::new(None, None)?.check_suits(output_format == RdfFormat::Binary)?;
                checked
                    .run(
                        session,
                        Finding::Report(output_format),
                        limit.try_into().unwrap_or(usize::MAX),
                        shape_limit,
                        out,
                    )
                    .and_then(verdict)
            }
            Self::Explain { checked, limit, merge, output_format, print_named_graphs } => {
                Destination::new(None, None)?.check_suits(output_format == ProofLayout::Rdf(RdfFormat::Binary))?;
                let finding =
                    Finding::Proofs { layout: output_format, merges: merge, names_graphs: print_named_graphs };
                checked
                    .run(session, finding, limit.unwrap_or(Explaining::usual_limit(merge)), None, out)
                    .map(|it| note_if_valid(it, "explain"))
            }
            Self::Fix { checked, limit, execute, update_schema } => {
                let was_valid = checked.run(
                    session,
                    Finding::Plans { executes: execute, changes_schema: update_schema },
                    limit,
                    None,
                    out,
                )?;
                note_if_valid(was_valid, "fix");
                if execute && !was_valid { say("# Plan 1 was carried out.") } else { Ok(()) }
            }
        }
    }
}
