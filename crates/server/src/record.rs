//! A request's line in the access and audit logs. It has no header, body or parameter, but for the text of a query.

use std::net::IpAddr;
use std::sync::Arc;
use std::time::Instant;

use edgelore_service::{Fault, Logs, loggable};
use hyper::http::request::Parts;
use parking_lot::Mutex;
use serde_json::{Value, json};

/// The line is written when the last clone goes: once the work has ended, even if its client left before.
#[derive(Clone)]
pub struct Record(Option<Arc<Mutex<Line>>>);

struct Line {
    logs: Arc<Logs>,
    fields: Value,
    start: Instant,
    is_access: bool,
}

impl Record {
    pub fn start(logs: &Arc<Logs>, head: &Parts, address: IpAddr) -> Self {
        Self(logs.are_on().then(|| {
            let (method, path) = (loggable(head.method.as_str()), head.uri.path());
            let fields = json!({ "event": "request", "address": address, "method": method, "path": loggable(path) });
            let is_access = !path.starts_with("/admin/") && path != "/watchdog";
            Arc::new(Mutex::new(Line { logs: logs.clone(), fields, start: Instant::now(), is_access }))
        }))
    }

    /// Adds the members of an object.
    pub fn note_all(&self, fields: impl FnOnce() -> Value) {
        if let Some(line) = &self.0
            && let (Value::Object(more), Value::Object(known)) = (fields(), &mut line.lock().fields)
        {
            known.extend(more);
        }
    }

    /// Only its kind is logged, as a message may quote data.
    pub fn note_failure(&self, fault: &Fault) {
        self.note_all(|| json!({ "error": fault.kind }));
    }

    /// Writes a line of its own for a password that had to be checked, or credentials that failed.
    pub fn sign_in(&self, user: Option<&str>, has_succeeded: bool) {
        if let Some(line) = self.0.as_ref().map(|line| line.lock()) {
            let event = if has_succeeded { "sign-in" } else { "sign-in-failed" };
            line.logs.record(&json!({ "event": event, "user": user, "address": line.fields["address"] }), true);
        }
    }
}

impl Drop for Line {
    fn drop(&mut self) {
        self.fields["milliseconds"] = (self.start.elapsed().as_micros() as f64 / 1000.0).into();
        self.logs.record(&self.fields, self.is_access);
    }
}
