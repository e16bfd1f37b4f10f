//! Exchanges whose answer is small, and is read whole: as text, as JSON, or not at all.

use edgelore::Monitor;
use edgelore_service::Result;
use serde::de::DeserializeOwned;
use serde_json::Value;

use crate::transport::{Client, Content};

impl Client {
    pub(crate) fn text(&self, method: &str, path: &str, content: Content, monitor: &Monitor) -> Result<String> {
        let mut body = Vec::new();
        self.exchange(method, path, content, &mut body, monitor)?;
        String::from_utf8(body).map_err(|_| self.not_edgelore())
    }

    /// The JSON of the answer, at the JSON pointer `part`.
    pub(crate) fn json<T: DeserializeOwned>(
        &self,
        method: &str,
        path: &str,
        content: Content,
        part: &str,
        monitor: &Monitor,
    ) -> Result<T> {
        let document = serde_json::from_str::<Value>(&self.text(method, path, content, monitor)?).ok();
        document
            .and_then(|mut document| serde_json::from_value(document.pointer_mut(part)?.take()).ok())
            .ok_or_else(|| self.not_edgelore())
    }

    pub(crate) fn get<T: DeserializeOwned>(&self, path: &str, part: &str) -> Result<T> {
        self.json("GET", path, Content::None, part, &self.monitor)
    }

    pub(crate) fn order(&self, method: &str, path: &str, content: Content) -> Result {
        self.text(method, path, content, &self.monitor).map(drop)
    }
}
