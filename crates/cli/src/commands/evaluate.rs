//! `model evaluate`.

use std::path::PathBuf;
use std::time::Duration;

use clap::Args;
use edgelore::{Error, JsonLdOptions, Model, Proxy, RdfFormat, Remodelling};
use edgelore_service::{Code, Upload};
use edgelore_study::{Findings, Study};

use super::query::read_text;
use crate::failure::{Result, fail, tell, usage, warn};
use crate::flags::{FileFlags, upload, with_lenient_note};
use crate::models::MODELS;
use crate::output::{Destination, say, table};
use crate::session::Session;

#[derive(Args)]
#[command(after_help = MODELS)]
pub struct Command {
    /// A file, folder or zip archive with metadata in any model
    #[arg(value_name = "FILE")]
    data: PathBuf,
    /// Your own queries in star or brace notation, as files or text
    #[arg(value_name = "QUERY")]
    queries: Vec<String>,
    /// The model that the data is in [default: the one that is detected]
    #[arg(long, value_name = "MODEL")]
    from: Option<Model>,
    /// Count a reified or quoted triple as asserted
    #[arg(long)]
    assert_reified: bool,
    /// The models to compare in Edgelore, between commas [default: all, unless there is an --endpoint]
    #[arg(long, value_name = "MODEL", value_delimiter = ',')]
    models: Vec<Model>,
    /// A store that holds the data in a model already, as `convert` or --keep writes it
    #[arg(long, value_name = "MODEL=URL", value_parser = endpoint)]
    endpoint: Vec<(Model, String)>,
    /// Where to write the report
    #[arg(long, value_name = "FILE", default_value = "models.html")]
    report: PathBuf,
    /// Keep the converted files in this folder
    #[arg(long, value_name = "DIR")]
    keep: Option<PathBuf>,
    /// How many statements the generated queries are made from
    #[arg(long, value_name = "N", default_value_t = 10, value_parser = clap::value_parser!(u16).range(1..))]
    samples: u16,
    /// How long one query may run
    #[arg(long, value_name = "TIME", default_value = "60s", value_parser = edgelore::parse_duration)]
    timeout: Duration,
    #[command(flatten)]
    file: FileFlags,
}

fn endpoint(text: &str) -> Result<(Model, String), String> {
    let (model, url) = text.split_once('=').ok_or("write it as MODEL=URL")?;
    Ok((model.parse::<Model>().map_err(|error| error.to_string())?, url.to_owned()))
}

impl Command {
    pub fn run(self, session: &Session) -> Result {
        if self.data == *"-" || !self.data.is_file() && !self.data.is_dir() && self.data.exists() {
            return usage("the data is read once for each model, so it must be a file");
        } else if self.report.extension().is_none_or(|ending| !["html", "htm"].iter().any(|it| ending == *it)) {
            return usage("the report is a web page; end its name in .html");
        }
        let findings = Destination::new(Some(self.report.clone()), None)?.fill(|out| {
            let findings = self.study(session)?;
            out.write_all(findings.html().as_bytes())?;
            Ok(findings)
        })?;
        findings.warnings.iter().for_each(warn);
        if let [(_, reason), ..] = findings.unfit.as_slice() {
            let names: Vec<_> = findings.unfit.iter().map(|(model, _)| model.name()).collect();
            warn(format!("not measured: {}. {reason} With --assert-reified no claim is unasserted.", names.join(", ")));
        }
        let rows = findings.rows();
        table(Findings::HEADER, &rows.iter().map(|row| row.each_ref().map(String::as_str)).collect::<Vec<_>>())?;
        say(findings.recommendation())?;
        say(format!("The report is in {}", self.report.display()))?;
        match findings.figures.iter().find_map(|figures| Some((figures.model, figures.faults.first()?))) {
            Some((model, fault)) => {
                fail(Code::BadQuery, format!("not all answers agree; the first is {model}, {fault}"))
            }
            None => Ok(()),
        }
    }

    fn study(&self, session: &Session) -> Result<Findings> {
        let (FileFlags { reading, input_format, base, handling, fetching }, monitor) =
            (&self.file, session.interrupt.monitor());
        let handling = handling.handling()?;
        let input = || {
            let upload = Upload { handling: handling.clone(), ..upload(&self.data, *input_format, base) };
            fetching
                .input(upload, JsonLdOptions::default(), &monitor)
                .map_err(|failure| Error::Invalid(failure.to_string()))
        };
        let remodelling = |model| {
            let how = self.from.into_iter().fold(Remodelling::to(model), Remodelling::from);
            if self.assert_reified { how.assert_reified() } else { how }
        };
        let own = if self.models.is_empty() && self.endpoint.is_empty() { Model::WRITABLE } else { &self.models };
        let mut models: Vec<_> = own.iter().map(|&model| (model, None)).collect();
        for (model, url) in &self.endpoint {
            models.push((*model, Some(Proxy::new(session.store(url, None)?, *model)?)));
        }
        let query = |(number, argument): (usize, &String)| {
            read_text(argument).map(|(text, name)| (name.unwrap_or(format!("query {}", number + 1)), text))
        };
        let study = Study {
            name: self.data.display().to_string(),
            input: &input,
            conversion: reading.conversion(RdfFormat::NQuads).monitor(&monitor),
            remodelling: &remodelling,
            models,
            queries: self.queries.iter().enumerate().map(query).collect::<Result<_, _>>()?,
            samples: self.samples.into(),
            timeout: self.timeout,
            folder: self.keep.clone(),
            monitor: monitor.clone(),
        };
        study.run(&|model| tell("measuring", &model)).map_err(with_lenient_note)
    }
}
