//! `convert`.

use std::io::{self, Read};
use std::path::PathBuf;

use clap::Args;
use edgelore::{Error, JsonLdOptions, Model, RdfFormat, ResultFormat, SavedResults};
use edgelore_service::Upload;

use super::query::Format;
use crate::failure::{Result, usage, warn};
use crate::flags::{BaseFlag, ReadingFlags, open_file, setting, upload, with_lenient_note};
use crate::handling::{FetchFlags, HandlingFlags};
use crate::models::RemodelFlags;
use crate::output::Destination;
use crate::session::Session;

#[derive(Args)]
pub struct Command {
    /// A file, folder or zip archive of RDF, a file of query results, or - for standard input
    #[arg(value_name = "IN")]
    input: PathBuf,
    /// The file to write; a name that ends in .gz, .bz2, .zst or .zip is compressed [default: standard output]
    #[arg(value_name = "OUT")]
    output: Option<PathBuf>,
    /// TURTLE, PRETTY_TURTLE, TRIG, PRETTY_TRIG, NTRIPLES, NQUADS, RDF/XML, JSONLD, EXPANDED_JSONLD, TRIX, N3 or BINARY,
    /// or a format of results [default: by OUT's name, else TURTLE, TRIG or TABLE]
    #[arg(short, long)]
    format: Option<Format>,
    /// The format of IN [default: by its name and content]
    #[arg(short, long, value_name = "FORMAT")]
    input_format: Option<Format>,
    /// Follow the format's standard exactly: no default prefixes, braces, guesses or other leniency
    #[arg(long, conflicts_with = "is_lenient")]
    conformant: bool,
    /// An option of JSON-LD's standard, such as expandContext=ADDRESS or useNativeTypes=true
    #[arg(long, value_name = "NAME=VALUE", value_parser = setting)]
    jsonld: Vec<(String, String)>,
    #[command(flatten)]
    reading: ReadingFlags,
    #[command(flatten)]
    base: BaseFlag,
    #[command(flatten)]
    models: RemodelFlags,
    #[command(flatten)]
    handling: HandlingFlags,
    #[command(flatten)]
    fetching: FetchFlags,
}

impl Command {
    pub fn run(self, session: &Session) -> Result {
        let destination = Destination::new(self.output.clone(), None)?;
        let [output, rejects] = [&self.output, &self.handling.rejects]
            .map(|path| path.as_ref().and_then(|path| std::path::absolute(path).ok()));
        if output.is_some() && output == rejects {
            return usage("OUT and --rejects name one file; give each its own");
        }
        destination.check_suits(self.format.is_some_and(Format::is_binary))?;
        let of_name = |name: &str| Format { results: ResultFormat::of_file(name), statements: None };
        let (named, written) =
            (of_name(&self.input.to_string_lossy()), self.format.unwrap_or(of_name(&destination.name)));
        let read = self.input_format.unwrap_or(named);
        let is_results = |format: Format| format.results.is_some() && format.statements.is_none();
        // YAGO's Turtle is named .tsv, and a failed download may be named .html.
        let may_be_rdf =
            self.input_format.is_none() && matches!(named.results, Some(ResultFormat::Tsv | ResultFormat::Html));
        match (read.results, written.results) {
            _ if self.models.are_given()? && !is_results(written) => self.statements(session, &destination),
            _ if self.models.are_given()? => {
                usage("a model is written as RDF, such as TURTLE, and not as query results")
            }
            (Some(from), to) if is_results(written) || is_results(read) && !may_be_rdf => match to {
                None if self.format.is_some() || destination.name.contains('.') => {
                    usage("IN holds query results; write them as CSV or the like")
                }
                to => self.results(from, to.unwrap_or(ResultFormat::Table), &destination),
            },
            _ if is_results(written) => {
                usage("that format is for query results; give -i if IN holds those, or write RDF, such as TURTLE")
            }
            _ => self.statements(session, &destination),
        }
    }

    fn results(&self, from: ResultFormat, to: ResultFormat, destination: &Destination) -> Result {
        let bytes: Box<dyn Read> =
            if self.input == *"-" { Box::new(io::stdin()) } else { Box::new(open_file(&self.input)?) };
        let results = SavedResults::read(bytes, &self.input.to_string_lossy(), from)?;
        destination.fill(|out| Ok(results.write(out, to, self.reading.chosen().unwrap_or_default())?))
    }

    fn statements(self, session: &Session, destination: &Destination) -> Result {
        let json_ld =
            self.jsonld.iter().try_fold(JsonLdOptions::default(), |options, (name, value)| options.with(name, value));
        let json_ld = json_ld.map_err(Error::from)?;
        // Without named graphs, TriG is Turtle.
        let format = destination.format(self.format.and_then(|format| format.statements), RdfFormat::TriG)?;
        let mut conversion = self.reading.conversion(format).json_ld(json_ld.clone());
        if self.conformant {
            conversion = conversion.conformant();
        }
        let upload = upload(&self.input, self.input_format.and_then(|format| format.statements), &self.base);
        let upload = Upload { handling: self.handling.handling()?, ..upload };
        self.handling.report_rejects(|| {
            let converted = session.interrupt.watch("Converting", destination.prints(), |monitor| {
                let input = self.fetching.input(upload, json_ld, monitor)?;
                let conversion = conversion.monitor(monitor);
                destination.fill(|out| {
                    let converted = match self.models.are_given()? {
                        true => conversion.remodel(&self.models.remodelling(None, Model::Star), [input], out),
                        false => conversion.run(input, out),
                    };
                    converted.map_err(with_lenient_note)
                })
            })?;
            converted.warnings.iter().for_each(warn);
            Ok(((), converted.rejected.into_iter().map(Into::into).collect()))
        })
    }
}
