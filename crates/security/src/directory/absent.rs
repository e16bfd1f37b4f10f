//! Takes the place of `session` in a build without LDAP, where there can be no connection.

use crate::{DirectorySettings, Result, SecurityError};

fn lacking() -> SecurityError {
    SecurityError::Unsupported("this build has no LDAP; build it with the Cargo feature ldap".into())
}

pub fn check_available() -> Result {
    Err(lacking())
}

pub enum Session {}

impl Session {
    pub fn open(_: &DirectorySettings) -> Result<Self> {
        Err(lacking())
    }

    pub fn bind(&mut self, _: &str, _: &str) -> Result<bool> {
        match *self {}
    }

    pub fn search(&mut self, _: &str, _: &str, _: Option<&str>) -> Result<Option<Vec<String>>> {
        match *self {}
    }

    pub fn spelling(&mut self, _: &str) -> Result<Option<String>> {
        match *self {}
    }
}
