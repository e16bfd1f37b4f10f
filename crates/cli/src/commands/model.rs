//! `model detect`, `model rewrite` and `model proxy`.

use std::io::{self, Write};
use std::net::{IpAddr, Ipv4Addr};
use std::path::Path;

use clap::Subcommand;
use edgelore::{JsonLdOptions, Proxy, RdfFormat, Request};
use edgelore_server::ProxyServer;
use edgelore_service::{ModelUse, Upload};

use super::evaluate;
use super::query::read_text;
use crate::failure::{Result, warn};
use crate::flags::{BaseFlag, FileFlags, upload, with_lenient_note};
use crate::models::ModelFlags;
use crate::output::{say, table};
use crate::progress::Prints;
use crate::session::{Session, is_file};

#[derive(Subcommand)]
pub enum Command {
    /// Print which models are in use, with counts; the first is what --from would take
    Detect {
        /// A file, folder or zip archive, or a database
        #[arg(value_name = "FILE|DB")]
        data: String,
        #[command(flatten)]
        file: FileFlags,
    },
    /// Print a query or update in star or brace notation as standard SPARQL for a model
    Rewrite {
        /// SPARQL text, a file that holds it, or - for standard input
        query: String,
        #[command(flatten)]
        model: ModelFlags,
        /// Ask this store which variants of the model it has [default: those that `convert` writes]
        #[arg(long, value_name = "URL")]
        endpoint: Option<String>,
        #[command(flatten)]
        base: BaseFlag,
    },
    /// Serve SPARQL-star in front of another store, until it is interrupted
    Proxy {
        #[command(flatten)]
        model: ModelFlags,
        /// Where the store takes queries
        #[arg(long, value_name = "URL")]
        endpoint: String,
        /// Where it takes updates [default: they are refused]
        #[arg(long, value_name = "URL")]
        update_endpoint: Option<String>,
        /// The address to listen on
        #[arg(long, value_name = "ADDRESS", default_value_t = Ipv4Addr::LOCALHOST.into())]
        bind: IpAddr,
        /// The port; 0 is any free one
        #[arg(long, default_value_t = 5821)]
        port: u16,
    },
    /// Compare the models on some data, and write a report
    Evaluate(Box<evaluate::Command>),
}

impl Command {
    pub fn run(self, session: &Session) -> Result {
        match self {
            Self::Detect { data, file } => print(&detect(session, &data, &file)?),
            Self::Rewrite { query, model, endpoint, base } => {
                let (text, source) = read_text(&query)?;
                let request = base.iri.into_iter().fold(Request::new(text), Request::base);
                let request = source.as_deref().into_iter().fold(request, Request::named);
                let rewritten = match endpoint {
                    Some(url) => {
                        let proxy = Proxy::new(session.store(&url, None)?, model.modelling())?;
                        proxy.rewrite(request.monitor(&session.interrupt.monitor()))
                    }
                    None => request.rewrite(model.modelling()),
                }?;
                if rewritten.has_triple_terms {
                    warn(
                        "SPARQL 1.1 cannot express this model's triple terms, so this is SPARQL-star, or for rdf12 SPARQL 1.2",
                    );
                }
                Ok(writeln!(io::stdout(), "{}", rewritten.text)?)
            }
            Self::Proxy { model, endpoint, update_endpoint, bind, port } => {
                let proxy = Proxy::new(session.store(&endpoint, update_endpoint.as_deref())?, model.modelling())?;
                // A wrong address should show now, and not at the first query.
                proxy.query(Request::new("ASK {}").monitor(&session.interrupt.monitor()))?;
                let server = ProxyServer::bind(proxy, (bind, port).into())?;
                if !bind.is_loopback() {
                    warn("the proxy asks for no password, so anyone who reaches it has its rights in the store");
                }
                say(format!("Listening on {}", server.url()))?;
                Ok(server.run(&session.interrupt.flag())?)
            }
            Self::Evaluate(command) => command.run(session),
        }
    }
}

fn detect(session: &Session, data: &str, flags: &FileFlags) -> Result<Vec<ModelUse>> {
    let target = (!is_file(data)).then(|| session.readable(data, flags)).transpose()?;
    session.interrupt.watch("Reading", Prints::Nothing, |monitor| {
        if let Some(target) = target {
            return Ok(target.holder.commands().models(&target.name, monitor)?);
        }
        let upload =
            Upload { handling: flags.handling.handling()?, ..upload(Path::new(data), flags.input_format, &flags.base) };
        let input = flags.fetching.input(upload, JsonLdOptions::default(), monitor)?;
        let usages = flags.reading.conversion(RdfFormat::NQuads).monitor(monitor).detect([input]);
        Ok(usages.map_err(with_lenient_note)?.into_iter().map(ModelUse::from).collect())
    })
}

fn print(usages: &[ModelUse]) -> Result {
    if usages.is_empty() {
        return say("No statement has metadata in any model.");
    }
    let cells =
        |it: &ModelUse| [it.model.clone(), it.claims.to_string(), it.unasserted.to_string(), it.broken.to_string()];
    let rows: Vec<_> = usages.iter().map(cells).collect();
    table(
        ["Model", "Claims", "Unasserted", "Broken"],
        &rows.iter().map(|row| row.each_ref().map(String::as_str)).collect::<Vec<_>>(),
    )
}
