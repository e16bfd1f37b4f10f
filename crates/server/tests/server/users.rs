//! Requests as one user or another, for the other tests.

use base64::prelude::{BASE64_STANDARD, Engine};
use edgelore_security::Permission;
use serde_json::{Value, json};

use crate::{Answer, Fixture};

/// Everyone's.
pub const PASSWORD: &str = "secret";

pub struct User<'a> {
    server: &'a Fixture,
    /// Empty for no one.
    pub authorization: String,
}

/// From words such as `read db:sales`.
pub fn permission(words: &str) -> Value {
    let (action, object) = words.split_once(' ').unwrap();
    json!(Permission::parse(action, object).unwrap())
}

impl Fixture {
    pub fn with_password(&self, name: &str, password: &str) -> User<'_> {
        User { server: self, authorization: format!("Basic {}", BASE64_STANDARD.encode(format!("{name}:{password}"))) }
    }

    pub fn user(&self, name: &str) -> User<'_> {
        self.with_password(name, PASSWORD)
    }

    pub fn as_header(&self, authorization: &str) -> User<'_> {
        User { server: self, authorization: authorization.into() }
    }

    pub fn add_user(&self, name: &str, permissions: &[&str]) -> User<'_> {
        let admin = self.user("admin");
        admin.add_user(name).ok();
        permissions.iter().for_each(|words| _ = admin.grant(&format!("user/{name}"), words).ok());
        self.user(name)
    }
}

impl User<'_> {
    pub fn send(&self, line: &str, content_type: &str, body: impl AsRef<[u8]>) -> Answer {
        self.server.send(line, &[("authorization", &self.authorization), ("content-type", content_type)], body)
    }

    pub fn call(&self, line: &str) -> Answer {
        self.send(line, "", "")
    }

    pub fn json(&self, line: &str, body: Value) -> Answer {
        self.send(line, "application/json", body.to_string())
    }

    /// `within` is empty, or a slash and a transaction's id.
    pub fn update(&self, within: &str, text: &str) -> Answer {
        self.send(&format!("POST /db{within}/update"), "application/sparql-update", text)
    }

    /// The sorted lines of the answer, in TSV without its header or in N-Quads.
    pub fn lines(&self, within: &str, text: &str) -> Vec<String> {
        let line = format!("POST /db{within}/query?results-format=TSV&rdf-format=NQUADS");
        let answer = self.send(&line, "application/sparql-query", text).ok();
        let mut lines: Vec<_> = answer.lines().skip(usize::from(answer.starts_with('?'))).map(str::to_owned).collect();
        lines.sort();
        lines
    }

    pub fn begin(&self) -> String {
        format!("/{}", self.call("POST /db/transaction/begin").ok())
    }

    pub fn commit(&self, within: &str) -> Answer {
        self.call(&format!("POST /db/transaction/commit{within}"))
    }

    pub fn create_database(&self, root: Value) -> Answer {
        self.send("POST /admin/databases", MULTIPART, multipart(&root.to_string()))
    }

    pub fn add_user(&self, name: &str) -> Answer {
        self.json("POST /admin/users", json!({ "username": name, "password": PASSWORD }))
    }

    /// `whom` is like `user/ada` or `role/staff`.
    pub fn grant(&self, whom: &str, words: &str) -> Answer {
        self.json(&format!("PUT /admin/permissions/{whom}"), permission(words))
    }

    pub fn revoke(&self, whom: &str, words: &str) -> Answer {
        self.json(&format!("POST /admin/permissions/{whom}/delete"), permission(words))
    }

    pub fn with_token(&self) -> Self {
        let token = self.call("GET /admin/token").json()["token"].as_str().unwrap().to_owned();
        Self { server: self.server, authorization: format!("bearer {token}") }
    }
}

pub const MULTIPART: &str = "multipart/form-data; boundary=b";

pub fn multipart(root: &str) -> String {
    format!("--b\r\ncontent-disposition: form-data; name=\"root\"\r\n\r\n{root}\r\n--b--\r\n")
}
