//! One connection to an LDAP server.

use std::time::Duration;

use edgelore_net::tls::{self, Trust};
use ldap3::{LdapConn, LdapConnSettings, Scope, SearchEntry};

use crate::{DirectorySettings, Result, SecurityError};

const NO_SUCH_OBJECT: u32 = 32;
/// Inappropriate authentication, invalid credentials, and the codes that servers give for a locked account.
const REFUSALS: [u32; 4] = [48, 49, 19, 53];

pub fn check_available() -> Result {
    Ok(())
}

fn failure(cause: impl ToString) -> SecurityError {
    SecurityError::Directory(cause.to_string())
}

pub struct Session {
    connection: LdapConn,
    timeout: Duration,
}

impl Session {
    pub fn open(settings: &DirectorySettings) -> Result<Self> {
        let mut options = LdapConnSettings::new().set_conn_timeout(settings.timeout).set_starttls(settings.starts_tls);
        if settings.starts_tls || settings.url.to_ascii_lowercase().starts_with("ldaps") {
            let trust = settings.ca_file.clone().map_or(Trust::System, Trust::File);
            options = options.set_config(tls::client_config(&trust, None).map_err(failure)?);
        }
        Ok(Self {
            connection: LdapConn::with_settings(options, &settings.url).map_err(failure)?,
            timeout: settings.timeout,
        })
    }

    fn next(&mut self) -> &mut LdapConn {
        self.connection.with_timeout(self.timeout)
    }

    /// Whether that is the entry's password. An empty one is never sent, as it would succeed without proving anything.
    pub fn bind(&mut self, dn: &str, password: &str) -> Result<bool> {
        if password.is_empty() {
            return Ok(false);
        }
        match self.next().simple_bind(dn, password).map_err(failure)? {
            result if REFUSALS.contains(&result.rc) => Ok(false),
            result => result.success().map(|_| true).map_err(failure),
        }
    }

    /// The values of `attribute` in the entries under `base` that match, or `None` if none does.
    pub fn search(&mut self, base: &str, filter: &str, attribute: Option<&str>) -> Result<Option<Vec<String>>> {
        let found = self.next().search(base, Scope::Subtree, filter, [attribute.unwrap_or("1.1")]).map_err(failure)?;
        let (entries, _) =
            found.success().map_err(|error| failure(format!("a search under {base} failed: {error}")))?;
        let values = |entry| SearchEntry::construct(entry).attrs.into_values().flatten();
        Ok((!entries.is_empty()).then(|| entries.into_iter().flat_map(values).collect()))
    }

    /// A DN as the server spells it, if there is such an entry.
    pub fn spelling(&mut self, dn: &str) -> Result<Option<String>> {
        let found = self.next().search(dn, Scope::Base, "(objectClass=*)", ["1.1"]).map_err(failure)?;
        if found.1.rc == NO_SUCH_OBJECT {
            return Ok(None);
        }
        Ok(found.success().map_err(failure)?.0.pop().map(|entry| SearchEntry::construct(entry).dn))
    }
}

impl Drop for Session {
    fn drop(&mut self) {
        // The socket closes in any case.
        let _ = self.next().unbind();
    }
}
