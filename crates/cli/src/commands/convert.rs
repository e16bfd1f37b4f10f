//! `convert`.

use std::path::PathBuf;

use clap::Args;
use edgelore::{Conversion, RdfFormat};

use crate::failure::Result;
use crate::flags::{BaseFlag, ReadingFlags, input, with_lenient_note};
use crate::output::Destination;
use crate::session::Session;

#[derive(Args)]
pub struct Command {
    /// The file to read, or - for standard input
    #[arg(value_name = "IN")]
    input: PathBuf,
    /// The file to write; a name that ends in .gz is compressed [default: standard output]
    #[arg(value_name = "OUT")]
    output: Option<PathBuf>,
    /// TURTLE, PRETTY_TURTLE, TRIG, PRETTY_TRIG, NTRIPLES, NQUADS, JSONLD or RDF/XML [default: by OUT's name, else TURTLE or TRIG]
    #[arg(short, long)]
    format: Option<RdfFormat>,
    /// The format of IN [default: by its name; TRIG for standard input]
    #[arg(short, long, value_name = "FORMAT")]
    input_format: Option<RdfFormat>,
    /// Read the format's grammar exactly: no default prefixes, braces or other leniency
    #[arg(long, conflicts_with = "is_lenient")]
    conformant: bool,
    #[command(flatten)]
    reading: ReadingFlags,
    #[command(flatten)]
    base: BaseFlag,
}

impl Command {
    pub fn run(self, session: &Session) -> Result {
        let destination = Destination::new(self.output, None)?;
        // Without named graphs, TriG is Turtle.
        let mut conversion = Conversion::new(destination.format(self.format, RdfFormat::TriG)?)
            .reading(self.reading.chosen().unwrap_or_default());
        if self.conformant {
            conversion = conversion.conformant();
        }
        if self.reading.is_lenient {
            conversion = conversion.lenient();
        }
        let input = input(&self.input, self.input_format, &self.base);
        session.interrupt.watch("Converting", destination.prints(), |monitor| {
            destination.fill(|out| conversion.monitor(monitor).run(input, out).map(drop).map_err(with_lenient_note))
        })
    }
}
