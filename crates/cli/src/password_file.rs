//! `.sdpass`: lines of `host:port:database:user:password`, where `*` matches anything and `\` escapes `:` and itself.

use std::path::PathBuf;

use edgelore::Error;
use edgelore_client::Endpoint;
use edgelore_security::ADMIN;

use crate::failure::{Result, warn};

/// The user and password of the first line that matches. A command without a database matches only `*` there.
pub fn find(server: &Endpoint, database: Option<&str>, user: Option<&str>) -> Result<Option<(String, String)>> {
    let named = std::env::var_os("EDGELORE_PASSWORD_FILE").filter(|path| !path.is_empty()).map(PathBuf::from);
    let usual = || match cfg!(windows) {
        true => Some(dirs::config_dir()?.join("stardog/sdpass.conf")),
        false => Some(dirs::home_dir()?.join(".sdpass")),
    };
    let Some(path) = named.or_else(|| usual().filter(|path| path.exists())) else { return Ok(None) };
    let name = path.display().to_string();
    let file = std::fs::File::open(&path).map_err(|cause| Error::Input { name: name.clone(), cause })?;
    #[cfg(unix)]
    if file.metadata().is_ok_and(|metadata| std::os::unix::fs::MetadataExt::mode(&metadata) & 0o044 != 0) {
        warn(format!("others can read {name}; run `chmod 600` on it"));
    }
    // The reader's own message would quote the line.
    let unreadable = |_| Error::Invalid(format!("cannot read {name}: save it as UTF-8"));
    let text = crate::flags::read_text(file, &name).map_err(unreadable)?;
    let is_loopback = |host: &str| ["localhost", "127.0.0.1"].contains(&host);
    let is_host = |host: &str| {
        host.trim_matches(['[', ']']).eq_ignore_ascii_case(server.host.trim_matches(['[', ']']))
            || is_loopback(host) && is_loopback(&server.host)
    };
    for (number, line) in (1..).zip(text.replace("\r\n", "\n").split(['\n', '\r']).map(str::trim_start)) {
        if line.is_empty() || line.starts_with('#') {
            continue;
        }
        let Ok([host, port, db, listed, password]) = <[String; 5]>::try_from(fields(line)) else {
            warn(format!("line {number} of {name} is not host:port:database:user:password"));
            continue;
        };
        let matches = |field: &str, is_it: bool| field == "*" || is_it;
        if matches(&host, is_host(&host))
            && matches(&port, port.parse() == Ok(server.port))
            && matches(&db, database == Some(&db))
            && matches(&listed, user.is_none_or(|user| user == listed))
        {
            return Ok(Some((if listed == "*" { user.unwrap_or(ADMIN).to_owned() } else { listed }, password)));
        }
    }
    Ok(None)
}

/// The password is all the rest, so that a colon in it needs no escape.
fn fields(line: &str) -> Vec<String> {
    let (mut done, mut field, mut rest) = (Vec::new(), String::new(), line.chars().peekable());
    while let Some(c) = rest.next() {
        match c {
            '\\' => field.push(rest.next_if(|next| matches!(next, ':' | '\\')).unwrap_or(c)),
            ':' if done.len() < 4 => done.push(std::mem::take(&mut field).trim().to_owned()),
            _ => field.push(c),
        }
    }
    done.push(field);
    done
}
