//! The contenders: how each is installed, loaded and started.

pub mod edgelore;
mod oxigraph;
pub mod real_data;
mod virtuoso;

use std::path::{Path, PathBuf};

use crate::http::Connection;
use crate::model::Model;
use crate::process::{self, Process};
use crate::{Bench, Result};

#[derive(Clone, Copy)]
pub struct System {
    pub name: &'static str,
    pub model: Model,
    product: Product,
}

#[derive(Clone, Copy)]
enum Product {
    Edgelore,
    Virtuoso,
    Oxigraph(&'static str),
}

pub const EDGELORE: System = System::edgelore(Model::Star);

/// The one that is most often fastest comes first, so that the others can be stopped once they are far behind.
pub const PEERS: [System; 4] = [
    System { name: "Virtuoso graphs", model: Model::Graphs, product: Product::Virtuoso },
    System { name: "Virtuoso reified", model: Model::Reification, product: Product::Virtuoso },
    System { name: "Oxigraph 0.5", model: Model::Reifiers, product: Product::Oxigraph("0.5.13") },
    System { name: "Oxigraph 0.4", model: Model::Star, product: Product::Oxigraph("0.4.11") },
];

pub struct Load {
    pub seconds: f64,
    /// The most bytes that were resident at once.
    pub peak: f64,
    /// The bytes on disk.
    pub size: f64,
}

/// A running system.
pub struct Server {
    pub model: Model,
    pub connection: Connection,
    pub query_path: &'static str,
    pub process: Process,
}

impl System {
    pub const fn edgelore(model: Model) -> Self {
        Self { name: "Edgelore", model, product: Product::Edgelore }
    }

    /// Where it keeps `file`.
    pub fn folder(&self, file: &Path) -> PathBuf {
        file.with_extension(self.name.replace(' ', "-"))
    }

    /// Its form of the generated data.
    pub fn file(&self, bench: &Bench) -> Result<PathBuf> {
        self.model.file(bench.generator, &bench.own_folder())
    }

    /// Loads `file` afresh.
    pub fn load(&self, bench: &Bench, file: &Path) -> Result<Load> {
        let folder = self.folder(file);
        process::empty(&folder)?;
        // The file is in the page cache for each, and no earlier writes are pending.
        std::io::copy(&mut std::fs::File::open(file)?, &mut std::io::sink())?;
        process::run(&mut std::process::Command::new("sync"))?;
        let load = match self.product {
            Product::Edgelore => edgelore::load(bench, self.model, file, &folder),
            Product::Virtuoso => virtuoso::load(file, &folder),
            Product::Oxigraph(version) => oxigraph::load(&oxigraph::install(bench, version)?, file, &folder),
        };
        load.inspect_err(|_| _ = std::fs::remove_dir_all(&folder))
    }

    /// Serves `file`, which is loaded first unless it has been.
    pub fn start(&self, bench: &Bench, file: &Path) -> Result<Server> {
        let folder = self.folder(file);
        if !folder.exists() {
            self.load(bench, file)?;
        }
        let ((process, connection), query_path) = match self.product {
            Product::Edgelore => (edgelore::start(bench, &folder)?, edgelore::QUERY),
            Product::Virtuoso => (virtuoso::start(&folder)?, "/sparql"),
            Product::Oxigraph(version) => (oxigraph::start(&oxigraph::install(bench, version)?, &folder)?, "/query"),
        };
        process::patiently(|| connection.text(query_path, &[("query", "SELECT (1 AS ?ready) {}")]))?;
        Ok(Server { model: self.model, connection, query_path, process })
    }

    /// Loads its form of the generated data afresh, and serves it. Also returns its folder.
    pub fn start_fresh(&self, bench: &Bench) -> Result<(Server, PathBuf)> {
        let file = self.file(bench)?;
        self.load(bench, &file)?;
        Ok((self.start(bench, &file)?, self.folder(&file)))
    }
}
