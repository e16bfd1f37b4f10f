//! Values in HTTP headers, which the server and the client must read and write alike.

use percent_encoding::{AsciiSet, CONTROLS, percent_decode, utf8_percent_encode};
use serde::Serialize;
use serde::de::DeserializeOwned;

/// As percent-encoded JSON.
pub fn to_header(value: &impl Serialize) -> String {
    const ESCAPED: &AsciiSet = &CONTROLS.add(b'%');
    utf8_percent_encode(&serde_json::to_string(value).unwrap_or_default(), ESCAPED).to_string()
}

/// The reverse.
pub fn from_header<T: DeserializeOwned>(value: &[u8]) -> Option<T> {
    serde_json::from_slice(&percent_decode(value).collect::<Vec<_>>()).ok()
}
