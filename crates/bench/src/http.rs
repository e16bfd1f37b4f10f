//! One connection to a server, kept alive.

use std::io::Read;
use std::time::Duration;

use ureq::config::Config;
use ureq::unversioned::resolver::{ResolvedSocketAddrs, Resolver};
use ureq::unversioned::transport::{DefaultConnector, NextTimeout};

use crate::{Error, Result};

/// Takes an address as it is written. ureq's own resolver starts a thread for each request that has a time limit, which
/// takes longer than a small query.
#[derive(Debug)]
struct Numeric;

impl Resolver for Numeric {
    fn resolve(
        &self,
        uri: &ureq::http::Uri,
        _: &Config,
        _: NextTimeout,
    ) -> std::result::Result<ResolvedSocketAddrs, ureq::Error> {
        let (address, mut addresses) = (uri.authority().and_then(|it| it.as_str().parse().ok()), self.empty());
        addresses.push(address.ok_or(ureq::Error::HostNotFound)?);
        Ok(addresses)
    }
}

pub struct Connection {
    agent: ureq::Agent,
    address: String,
    authorization: Option<String>,
}

impl Connection {
    pub fn new(address: &str, authorization: Option<String>) -> Self {
        let config = Config::builder().proxy(None).http_status_as_error(false).build();
        let agent = ureq::Agent::with_parts(config, DefaultConnector::default(), Numeric);
        Self { agent, address: address.to_owned(), authorization }
    }

    /// Another to the same server.
    pub fn with(&self, authorization: Option<String>) -> Self {
        Self::new(&self.address, authorization)
    }

    /// Posts a form, or without one gets, and returns the body to be read.
    pub fn open(
        &self,
        path: &str,
        form: &[(&str, &str)],
        accept: &str,
        limit: Option<Duration>,
    ) -> Result<impl Read + use<>> {
        let mut request =
            ureq::http::Request::builder().uri(format!("{}{path}", self.address)).header("accept", accept);
        if let Some(authorization) = &self.authorization {
            request = request.header("authorization", authorization);
        }
        if !form.is_empty() {
            request = request.method("POST").header("content-type", "application/x-www-form-urlencoded");
        }
        let body = form_urlencoded::Serializer::new(String::new()).extend_pairs(form).finish();
        let request = self.agent.configure_request(request.body(body).map_err(ureq::Error::Http)?);
        let (head, mut body) = self.agent.run(request.timeout_global(limit).build())?.into_parts();
        if !head.status.is_success() {
            let said = body.read_to_string().unwrap_or_default();
            return Err(Error::Failed(format!("{}: {}", head.status, said.lines().next().unwrap_or_default())));
        }
        Ok(body.into_reader())
    }

    /// The same, read whole into `body`.
    pub fn send(&self, path: &str, form: &[(&str, &str)], limit: Option<Duration>, body: &mut Vec<u8>) -> Result {
        body.clear();
        self.open(path, form, "text/csv", limit)?.read_to_end(body)?;
        Ok(())
    }

    pub fn text(&self, path: &str, form: &[(&str, &str)]) -> Result<String> {
        Ok(std::io::read_to_string(self.open(path, form, "text/csv, */*;q=0.1", None)?)?)
    }

    pub fn delete(&self, path: &str) -> Result {
        let request = self.agent.delete(format!("{}{path}", self.address));
        let status =
            request.header("authorization", self.authorization.as_deref().unwrap_or_default()).call()?.status();
        if status.is_success() { Ok(()) } else { Err(Error::Failed(format!("{path}: {status}"))) }
    }
}
