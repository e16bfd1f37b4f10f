//! The flags that name metadata models, and converting what goes in and out of a database.

use clap::Args;
use edgelore::{
    Conversion, DatabaseOptions, JsonLdOptions, Model, Modelling, Prefixes, RdfFormat, Reading, Remodelling,
};
use edgelore_service::{Fault, Handling, Rejection, Source, Upload};
use tempfile::NamedTempFile;

use crate::failure::{Result, usage, warn};
use crate::progress::Prints;
use crate::session::Session;

pub const MODELS: &str = "\
Models: star, edge, rdf12, stdreif, ngraphs, naryrel, sgprop, cpprop, rdr and owl;
only for reading, wikibase, nanopub, yago and meta-rdf.";

#[derive(Args, Default)]
#[command(next_help_heading = "Metadata models", after_help = MODELS)]
pub struct RemodelFlags {
    /// The model to read [default: the one that is detected]
    #[arg(long, value_name = "MODEL")]
    pub from: Option<Model>,
    /// The model to write [default with --from: star, or that of the database which is added to]
    #[arg(long, value_name = "MODEL")]
    pub to: Option<Model>,
    /// Count a reified or quoted triple as asserted
    #[arg(long)]
    assert_reified: bool,
    /// Go on where the model cannot hold something, and say what was lost
    #[arg(long)]
    allow_loss: bool,
    /// Link each quoted triple to its claim's identifier, even where it could have the metadata itself
    #[arg(long)]
    keep_ids: bool,
    /// Translate between star and stdreif as Jena does
    #[arg(long)]
    jena: bool,
}

impl RemodelFlags {
    /// Whether a model is to be changed.
    pub fn are_given(&self) -> Result<bool> {
        let names_model = self.from.is_some() || self.to.is_some();
        if !names_model && (self.assert_reified || self.allow_loss || self.keep_ids || self.jena) {
            return usage("--assert-reified, --allow-loss, --keep-ids and --jena need --from or --to");
        }
        Ok(names_model)
    }

    pub fn remodelling(&self, usual_source: Option<Modelling>, usual_target: Model) -> Remodelling {
        let usual_source = usual_source.filter(|usual| self.from.is_none_or(|model| model == usual.model));
        let source = self.from.or(usual_source.map(|usual| usual.model));
        let choices: [(_, fn(_) -> _); 4] = [
            (
                self.assert_reified || usual_source.is_some_and(|usual| usual.asserts_reified),
                Remodelling::assert_reified,
            ),
            (self.allow_loss, Remodelling::allow_loss),
            (self.keep_ids, Remodelling::keep_ids),
            (self.jena, Remodelling::like_jena),
        ];
        let how = source.into_iter().fold(Remodelling::to(self.to.unwrap_or(usual_target)), Remodelling::from);
        choices.into_iter().filter(|(is_chosen, _)| *is_chosen).fold(how, |how, (_, choose)| choose(how))
    }
}

#[derive(Args)]
#[command(after_help = MODELS)]
pub struct ModelFlags {
    /// The model that the data is kept in
    #[arg(long, value_name = "MODEL")]
    model: Model,
    /// Count a reified or quoted triple as asserted
    #[arg(long)]
    assert_reified: bool,
}

impl ModelFlags {
    pub fn modelling(&self) -> Modelling {
        Modelling::from(self.model).asserting(self.assert_reified)
    }
}

/// The model that a database's own notation, or its option, stands for.
pub fn model_of(options: &DatabaseOptions) -> Model {
    options.modelling().map(|modelling| modelling.model).unwrap_or(match options.reading() {
        Reading::EdgeProperties => Model::Edge,
        Reading::Rdf12 => Model::Rdf12,
        _ => Model::Star,
    })
}

/// A file in the system's temporary folder, for N-Quads.
pub fn temporary_file() -> Result<NamedTempFile> {
    Ok(tempfile::Builder::new().prefix("edgelore-").suffix(".nq").tempfile()?)
}

pub fn of_data(error: edgelore::Error) -> crate::failure::Failure {
    Fault::of_data(error).into()
}

/// What a conversion of uploads leaves.
#[derive(Default)]
pub struct Remodelled {
    /// They last as long as this.
    _files: Vec<NamedTempFile>,
    pub rejected: Vec<Rejection>,
    /// Those that the uploads declared.
    pub prefixes: Prefixes,
}

/// Replaces `uploads` by files in another model, one for each graph that they go to, as a claim may span several.
pub fn remodel(
    session: &Session,
    options: &DatabaseOptions,
    uploads: &mut Vec<Upload>,
    models: &RemodelFlags,
) -> Result<Remodelled> {
    let (model, mut waiting) = (models.to.unwrap_or(model_of(options)), std::mem::take(uploads));
    if waiting.iter().any(|upload| matches!(upload.source, Source::BesideHome(_))) {
        return usage("files are converted on this machine; leave --server-side out");
    } else if model == Model::NGraphs && waiting.iter().any(|upload| upload.graph.is_some()) {
        return usage("in ngraphs the graphs are the claims, so the data cannot go to one; name none");
    }
    let (how, mut done) = (models.remodelling(None, model).for_adding(), Remodelled::default());
    let is_on = |name| options.get(name).map(|value| value == "true");
    let conversion = Conversion::new(RdfFormat::NQuads).prefixes(options.prefixes());
    let conversion = if models.from.is_none() { conversion.reading(options.reading()) } else { conversion };
    let has_several = waiting.iter().any(|upload| upload.graph != waiting[0].graph);
    let conversion = if is_on("strict.parsing")? { conversion } else { conversion.lenient() };
    let conversion = if is_on("preserve.bnode.ids")? { conversion } else { conversion.with_fresh_labels() };
    while let Some((graph, is_lax)) = waiting.first().map(|upload| (upload.graph.clone(), upload.handling.is_lax)) {
        let mut file = temporary_file()?;
        let converted = session.interrupt.watch("Converting", Prints::Nothing, |monitor| {
            let open = |upload| crate::handling::FetchFlags::offline().input(upload, JsonLdOptions::default(), monitor);
            let inputs =
                waiting.extract_if(.., |upload| upload.graph == graph).map(open).collect::<Result<Vec<_>>>()?;
            let out = std::io::BufWriter::new(file.as_file_mut());
            conversion.clone().monitor(monitor).remodel(&how, inputs, out).map_err(of_data)
        })?;
        let scope =
            has_several.then(|| format!("in the files for {}, ", graph.as_deref().unwrap_or("the default graph")));
        converted
            .warnings
            .iter()
            .for_each(|warning| warn(format!("{}{warning}", scope.as_deref().unwrap_or_default())));
        done.prefixes.extend(&converted.prefixes);
        done.rejected.extend(converted.rejected.into_iter().map(Into::into));
        let upload = Upload::new(format!("the data as {model}"), Source::File(file.path().to_owned()));
        uploads.push(Upload {
            graph,
            format: Some(RdfFormat::NQuads),
            handling: Handling { is_lax, ..Handling::default() },
            ..upload
        });
        done._files.push(file);
    }
    Ok(done)
}
