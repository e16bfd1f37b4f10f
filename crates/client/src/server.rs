//! What can be asked only of a server, and so is no part of `Commands`.

use edgelore::{Compression, Monitor, Obfuscation, RdfFormat};
use edgelore_service::{Extract, Result};
use serde_json::{Map, Value};

use crate::requests::{export_path, export_request};
use crate::transport::{Client, Content};

impl Client {
    /// The server's metrics, by name.
    pub fn status(&self) -> Result<Vec<(String, String)>> {
        let text = |value: &Value| value.as_str().map_or_else(|| value.to_string(), str::to_owned);
        Ok(self
            .get::<Map<_, _>>("/admin/status", "")?
            .into_iter()
            .map(|(name, metric)| (name, text(&metric["value"])))
            .collect())
    }

    /// Tells the server to stop.
    pub fn shut_down(&self) -> Result {
        self.order("POST", "/admin/shutdown", Content::None)
    }

    /// Has the server export to a file of its own, and returns what it says of that.
    pub fn export_beside_home(
        &self,
        database: &str,
        extract: &Extract,
        format: RdfFormat,
        obfuscation: Option<Obfuscation>,
        compression: Option<Compression>,
        monitor: &Monitor,
    ) -> Result<String> {
        let compression = compression.map_or(String::new(), |kind| format!("&compression={}", kind.extension()));
        let (method, content) = export_request(obfuscation);
        self.text(
            method,
            &format!("{}&server-side=true{compression}", export_path(database, extract, format)),
            content,
            monitor,
        )
    }
}
