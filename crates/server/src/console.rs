//! The web console's files. They hold no data, so anyone may fetch them.

use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};
use edgelore::Home;
use edgelore_service::{Code, Result};
use hyper::Method;
use hyper::http::request::Parts;

use crate::call::header_text;
use crate::media::{RDF, negotiate};
use crate::origins::is_browser;
use crate::reply::Reply;

/// No database's name starts so.
const FOLDER: &str = "/_console/";
/// Only the server's own files and routes, no inline script or style, and no way from a string to markup.
const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; \
    base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'; trusted-types 'none'";

#[derive(rust_embed::Embed)]
#[folder = "../../console/app"]
struct Files;

/// The answer, if the request is for the console.
pub fn reply(head: &Parts) -> Option<Result<Reply>> {
    if !matches!(head.method, Method::GET | Method::HEAD) {
        return None;
    }
    let path = head.uri.path();
    if let Some(name) = path.strip_prefix(FOLDER).or((path == "/").then_some("index.html")) {
        return Some(file(name, head));
    }
    let database = path.strip_prefix('/')?.trim_end_matches('/');
    if head.uri.query().is_some() || Home::check_name(database).is_err() || !wants_page(head) {
        return None;
    }
    // The page names its files relatively, so that a proxy may serve it under any path.
    Some(match path.ends_with('/') {
        true => Ok(Reply::status(302).header("location", &format!("../{database}"))),
        false => file("index.html", head).map(|reply| reply.header("vary", "Accept, User-Agent")),
    })
}

/// Java's client puts HTML first too, but it means its `*/*`.
fn wants_page(head: &Parts) -> bool {
    let accept = header_text(&head.headers, "accept");
    let offers: Vec<_> = RDF.iter().map(|(name, _)| (*name, false)).chain([("text/html", true)]).collect();
    negotiate(accept, &offers).is_ok_and(|(_, is_page)| is_page)
        && (is_browser(&head.headers) || negotiate(accept, RDF).is_err())
}

fn file(name: &str, head: &Parts) -> Result<Reply> {
    let file = Files::get(name).ok_or_else(|| Code::NoSuchResource.fault("the console has no such file"))?;
    let media_type = match name.rsplit('.').next() {
        Some("html") => "text/html; charset=utf-8",
        Some("js") => "text/javascript; charset=utf-8",
        Some("css") => "text/css; charset=utf-8",
        Some("svg") => "image/svg+xml",
        _ => "text/plain; charset=utf-8",
    };
    let tag = format!("\"{}\"", BASE64_URL_SAFE_NO_PAD.encode(file.metadata.sha256_hash()));
    let is_cached = header_text(&head.headers, "if-none-match").is_some_and(|known| known.contains(&tag));
    let reply = if is_cached { Reply::status(304) } else { Reply::text(media_type, file.data) };
    // A browser asks each time whether its copy is current, so it never mixes the files of two versions.
    Ok(reply
        .header("etag", &tag)
        .header("cache-control", "no-cache")
        .header("content-security-policy", POLICY)
        .header("referrer-policy", "no-referrer"))
}
