//! What a password must be like, and its slow hash.

use std::ops::RangeInclusive;

use argon2::{Argon2, PasswordHasher, PasswordVerifier};
use regex::Regex;

use crate::{Result, SecurityError};

/// The rules for a new password. One never has a control character.
pub struct PasswordPolicy {
    lengths: RangeInclusive<usize>,
    /// As it was written, and anchored.
    pattern: Option<(String, Regex)>,
}

impl PasswordPolicy {
    const LONGEST: usize = 1024;

    /// `lengths` are in characters. `pattern` must match the whole password, unless it is empty.
    pub fn new(lengths: RangeInclusive<usize>, pattern: &str) -> Result<Self> {
        if lengths.is_empty() || *lengths.start() < 1 || *lengths.end() > Self::LONGEST {
            let bounds =
                format!("password.length.min and password.length.max must be in order, from 1 to {}", Self::LONGEST);
            return Err(SecurityError::Invalid(bounds));
        }
        let compile = || Regex::new(pattern).and_then(|_| Regex::new(&format!("^(?:{pattern})$")));
        let compiled = (!pattern.is_empty()).then(compile).transpose();
        let compiled =
            compiled.map_err(|error| SecurityError::Invalid(format!("password.regex cannot be used: {error}")))?;
        Ok(Self { lengths, pattern: compiled.map(|compiled| (pattern.to_owned(), compiled)) })
    }

    pub(crate) fn check(&self, password: &str) -> Result {
        let rule = match &self.pattern {
            _ if !self.lengths.contains(&password.chars().count()) => {
                format!("have {} to {} characters", self.lengths.start(), self.lengths.end())
            }
            _ if password.contains(char::is_control) => "have only printable characters".into(),
            Some((written, pattern)) if !pattern.is_match(password) => format!("match {written}"),
            _ => return Ok(()),
        };
        Err(SecurityError::BadPassword(format!("a password must {rule}")))
    }
}

pub(crate) fn hash(password: &str) -> Result<String> {
    let hash = Argon2::default().hash_password(password.as_bytes());
    hash.map(|hash| hash.to_string()).map_err(|error| SecurityError::Failed(format!("cannot hash a password: {error}")))
}

/// Without a hash it takes as long, so that the time does not tell which users exist.
pub(crate) fn verify(password: &str, stored: Option<&str>) -> bool {
    match stored {
        Some(stored) => Argon2::default().verify_password(password.as_bytes(), stored).is_ok(),
        None => {
            let _ = std::hint::black_box(hash(password));
            false
        }
    }
}
