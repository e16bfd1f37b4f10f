//! `reasoning schema`.

use std::io;

use clap::{ArgGroup, Args};
use edgelore::RdfFormat;
use edgelore_service::{AxiomInfo, Code, DEFAULT_SCHEMA, ProofLayout};

use super::{About, Opened};
use crate::failure::{Result, fail, usage, warn};
use crate::output::{Destination, say, table};
use crate::progress::Prints;
use crate::session::Session;

/// How many ignored axioms are named beside RDF.
const MOST_WARNINGS: usize = 20;

#[derive(Args)]
#[command(group(ArgGroup::new("action")))]
pub struct Command {
    #[command(flatten)]
    about: About,
    /// An RDF format, or TEXT for an axiom a line [default: PRETTY_TURTLE]
    #[arg(short, long)]
    format: Option<ProofLayout>,
    /// Print only what is ignored or partly used, and why
    #[arg(long, group = "action")]
    ignored: bool,
    /// Print the schema of this name
    #[arg(short, long, value_name = "NAME", group = "action", conflicts_with = "schema")]
    show: Option<String>,
    /// List the schemas, with their graphs
    #[arg(short, long, group = "action")]
    list: bool,
    /// Give this name to the schema in --graphs
    #[arg(short, long, value_name = "NAME", group = "action", requires = "graphs")]
    add: Option<String>,
    /// Its graphs; several may follow one -g
    #[arg(short, long, value_name = "GRAPH", requires = "add")]
    graphs: Vec<String>,
    /// Take such a name away
    #[arg(short, long, value_name = "NAME", group = "action")]
    remove: Option<String>,
    #[arg(long, hide = true)]
    no_color: bool,
}

fn problem(info: &AxiomInfo) -> Option<String> {
    info.reason
        .as_ref()
        .map(|reason| format!("{} {}: {reason}", if info.used { "PARTLY USED" } else { "IGNORED" }, info.axiom))
}

impl Command {
    pub fn run(self, session: &Session) -> Result {
        let mut opened = self.about.open(session, &[])?;
        opened.inquiry.schema = self.show.clone().or(opened.inquiry.schema);
        let axioms = |only_ignored| {
            opened.ask(Prints::Nothing, |it, db, inquiry, monitor| it.axioms(db, inquiry, only_ignored, monitor))
        };
        match self.format {
            _ if self.list || self.add.is_some() || self.remove.is_some() => self.manage(&opened),
            Some(ProofLayout::Tree | ProofLayout::Json) => usage("a schema is printed as TEXT, or in an RDF format"),
            _ if self.ignored => axioms(true)?.iter().filter_map(problem).try_for_each(say),
            Some(ProofLayout::Text) => {
                axioms(false)?.iter().try_for_each(|info| say(problem(info).unwrap_or(info.axiom.clone())))
            }
            format => {
                let format = if let Some(ProofLayout::Rdf(format)) = format { format } else { RdfFormat::PrettyTurtle };
                Destination::new(None, None)?.check_suits(format == RdfFormat::Binary)?;
                opened.ask(Prints::Result, |it, db, inquiry, monitor| {
                    it.schema(db, inquiry, format, &mut io::stdout(), monitor)
                })?;
                let ignored = axioms(true)?;
                ignored.iter().filter_map(problem).take(MOST_WARNINGS).for_each(warn);
                if ignored.len() > MOST_WARNINGS {
                    warn(format!("{} more are not used whole; --ignored lists all", ignored.len() - MOST_WARNINGS));
                }
                Ok(())
            }
        }
    }

    fn manage(&self, Opened { target, .. }: &Opened<'_>) -> Result {
        let schemas = target.holder.commands().options(&target.name)?.reasoning_schemas();
        let mut schemas: Vec<_> = schemas
            .into_iter()
            .map(|(name, graphs)| (name, graphs.iter().map(ToString::to_string).collect::<Vec<_>>()))
            .collect();
        let Some(name) = self.add.as_ref().or(self.remove.as_ref()) else {
            let texts: Vec<_> = schemas.iter().map(|(name, graphs)| (name, graphs.join(", "))).collect();
            return table(
                ["Schema", "Graphs"],
                &texts.iter().map(|(name, graphs)| [name.as_str(), graphs]).collect::<Vec<_>>(),
            );
        };
        let is_known = schemas.iter().any(|(known, _)| known == name);
        if name == DEFAULT_SCHEMA {
            return usage("the default schema is always there; the option reasoning.schema.graphs has its graphs");
        } else if is_known == self.add.is_some() {
            return fail(
                Code::BadArgument,
                format!("there is {} schema {name:?}; --list shows all", if is_known { "already a" } else { "no" }),
            );
        }
        schemas.retain(|(known, _)| known != name && known != DEFAULT_SCHEMA);
        schemas.push((name.clone(), self.graphs.clone()));
        let pairs: Vec<_> = schemas
            .iter()
            .flat_map(|(name, graphs)| graphs.iter().map(move |graph| format!("{name}={graph}")))
            .collect();
        target.holder.commands().set_options(&target.name, &[("reasoning.schemas".into(), pairs.join(","))])?;
        say(format!("The schema {name} was {}.", if is_known { "removed" } else { "added" }))
    }
}
