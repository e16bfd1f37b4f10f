//! Pages of other origins: they may call the server only if `cors.allowed.origins` lists them.

use hyper::header::{self, HeaderMap, HeaderValue};

use crate::call::header_text;

/// Where a request comes from, as far as a browser tells.
pub enum Origin {
    /// No browser, or one of the server's own pages.
    Own,
    /// A page that is listed by name, or only by `*`.
    Allowed {
        value: HeaderValue,
        is_named: bool,
    },
    Foreign,
}

impl Origin {
    pub fn of(headers: &HeaderMap, allowed: &str) -> Self {
        let site = header_text(headers, "sec-fetch-site");
        let Some((value, origin)) =
            headers.get(header::ORIGIN).map(|value| (value, value.to_str().unwrap_or_default()))
        else {
            return if matches!(site, Some("cross-site" | "same-site")) { Self::Foreign } else { Self::Own };
        };
        let lists = |wanted: &str| {
            allowed.split(',').any(|entry| entry.trim().trim_end_matches('/').eq_ignore_ascii_case(wanted))
        };
        if site == Some("same-origin")
            || origin.split_once("://").is_some_and(|(_, host)| Some(host) == header_text(headers, "host"))
        {
            Self::Own
        } else if !origin.is_empty() && lists(origin) || lists("*") {
            Self::Allowed { value: value.clone(), is_named: lists(origin) }
        } else {
            Self::Foreign
        }
    }

    /// Lets an allowed page read the answer. Only one that is named may use the browser's stored credentials.
    pub fn add_headers(&self, headers: &mut HeaderMap) {
        let Self::Allowed { value, is_named } = self else { return };
        headers.insert(header::ACCESS_CONTROL_ALLOW_ORIGIN, value.clone());
        let fixed = [
            (header::VARY, "Origin"),
            (header::ACCESS_CONTROL_ALLOW_METHODS, "GET, HEAD, POST, PUT, DELETE"),
            (header::ACCESS_CONTROL_ALLOW_HEADERS, "Accept, Authorization, Content-Encoding, Content-Type"),
            (header::ACCESS_CONTROL_EXPOSE_HEADERS, "Content-Disposition, Location, SD-Error-Code"),
        ];
        for (name, value) in
            fixed.into_iter().chain(is_named.then_some((header::ACCESS_CONTROL_ALLOW_CREDENTIALS, "true")))
        {
            headers.append(name, HeaderValue::from_static(value));
        }
    }
}
