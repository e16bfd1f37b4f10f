//! What a request may read beyond its database: the home's virtual graphs, and endpoints that the outbound policy allows.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use edgelore::{Error, Iri, Monitor, Request, ResultFormat, SavedResults};
use edgelore_net::{Form, NetError};
use url::Url;

use crate::passwords::{self, Wanted};
use crate::{Caller, Service, loggable};

const ACCEPT: &str = "application/sparql-results+json, application/sparql-results+xml;q=0.9";

impl Caller {
    pub(crate) fn reaching_out(&self, request: Request, database: &str) -> Request {
        let ([service, again], database) = ([self.service.clone(), self.service.clone()], database.to_owned());
        request.virtual_graphs(move |name| service.registry.graph(name, Some(&database))).services(
            move |endpoint, text, monitor| {
                let name = loggable(endpoint.as_str());
                again.select(endpoint, text, monitor).map_err(|error| match error {
                    NetError::Refused(why) => Error::Forbidden(format!("cannot ask the service <{name}>: {why}")),
                    NetError::Invalid(why) => Error::Invalid(format!("cannot ask the service <{name}>: {why}")),
                    other => Error::Endpoint(format!("the service <{name}> failed: {other}")),
                })
            },
        )
    }
}

impl Service {
    /// What `services.sdpass` has for an address, whose database is the first step of its path.
    fn authorization(&self, endpoint: &Iri) -> Result<Option<String>, Error> {
        let url = Url::parse(endpoint.as_str()).ok().filter(|_| self.home().is_ok());
        let Some((url, (host, port))) =
            url.as_ref().and_then(|url| Some((url, url.host_str().zip(url.port_or_known_default())?)))
        else {
            return Ok(None);
        };
        let wanted =
            Wanted { host, port, database: url.path_segments().and_then(|mut steps| steps.next()), user: None };
        let credentials = passwords::of_service(self.path(), &wanted, false)?;
        Ok(credentials.map(|(user, password)| format!("Basic {}", STANDARD.encode(format!("{user}:{password}")))))
    }

    fn select(&self, endpoint: &Iri, text: &str, monitor: &Monitor) -> Result<SavedResults, NetError> {
        let authorization = self.authorization(endpoint).map_err(|error| NetError::Invalid(error.to_string()))?;
        let body = form_urlencoded::Serializer::new(String::new()).append_pair("query", text).finish();
        let (form, monitor) = (Form { body: &body, authorization: authorization.as_deref() }, monitor.clone());
        let answer = self.fetcher.send(endpoint.as_str(), ACCEPT, Some(form), move || monitor.is_cancelled());
        let answer = answer.map_err(|error| match error {
            NetError::Status { status, .. } if status == 401 => NetError::Failed(format!(
                "{error}; an admin can put its user and password in the home's services.sdpass"
            )),
            other => other,
        })?;
        let format = match answer.media_type.as_str() {
            kind if kind.ends_with("json") => ResultFormat::Json,
            kind if kind.ends_with("xml") => ResultFormat::Xml,
            kind => return Err(NetError::Failed(format!("it answers with {kind:?}, and not with SPARQL results"))),
        };
        SavedResults::read(answer, "its answer", format).map_err(|error| NetError::Failed(error.to_string()))
    }
}
