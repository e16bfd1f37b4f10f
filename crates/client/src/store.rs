//! Any store that speaks the SPARQL Protocol.

use std::io::{self, Write};

use edgelore::{Error, Monitor, ResultFormat, SavedResults};
use edgelore_service::{Code, Result};
use hyper::HeaderMap;

use crate::transport::{Client, Content, Endpoint, Login};

/// With these headers Virtuoso marks an answer that it cut short, and still calls a success.
const CUT_SHORT: [&str; 2] = ["x-sparql-maxrows", "x-sql-state"];
const LONGEST_ANSWER: usize = 256 << 20;

/// A SPARQL endpoint.
pub struct Store {
    query: (Client, String),
    update: Option<(Client, String)>,
}

/// Bytes up to the limit.
struct Bounded(Vec<u8>);

impl Write for Bounded {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.0.len() + bytes.len() > LONGEST_ANSWER {
            return Err(io::Error::other(
                Code::OverLimit.fault("the store's answer is over 256 MiB; give the query a LIMIT"),
            ));
        }
        self.0.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Store {
    /// Without an address for updates it refuses them.
    pub fn new(query: &str, update: Option<&str>, login: &Login) -> Result<Self> {
        let client = |url| {
            let (endpoint, path) = Endpoint::of_store(url)?;
            Client::new(endpoint, login.clone(), &Monitor::new()).map(|client| (client.foreign(), path))
        };
        Ok(Self { query: client(query)?, update: update.map(client).transpose()? })
    }
}

fn post(
    (client, path): &(Client, String),
    field: &str,
    text: &str,
    monitor: &Monitor,
) -> Result<(HeaderMap, Vec<u8>), Error> {
    let (content, mut body) = (
        Content::Whole("application/x-www-form-urlencoded", crate::requests::encoded([(field, text)])),
        Bounded(Vec::new()),
    );
    let headers = client.exchange("POST", path, content, &mut body, monitor).map_err(|fault| match fault.kind {
        Code::Cancelled => Error::Cancelled,
        Code::OverLimit => Error::Limit(fault.message),
        _ => Error::Endpoint(fault.message),
    })?;
    Ok((headers, body.0))
}

impl edgelore::Endpoint for Store {
    fn select(&self, text: &str, monitor: &Monitor) -> Result<SavedResults, Error> {
        let ((headers, body), url) = (post(&self.query, "query", text, monitor)?, self.query.0.url());
        if CUT_SHORT.iter().any(|name| headers.contains_key(*name)) {
            return Err(Error::Endpoint(format!("{url} cut its answer short; raise its limit on rows or time")));
        }
        let format = if body.trim_ascii_start().starts_with(b"<") { ResultFormat::Xml } else { ResultFormat::Json };
        SavedResults::read(body.as_slice(), "its answer", format)
            .map_err(|error| Error::Endpoint(format!("{url} is no SPARQL endpoint at that path: {error}")))
    }

    fn update(&self, text: &str, monitor: &Monitor) -> Result<(), Error> {
        let refusal =
            || Error::Forbidden("this proxy only reads; start it with --update-endpoint to let it write".into());
        post(self.update.as_ref().ok_or_else(refusal)?, "update", text, monitor).map(drop)
    }
}
