//! Who a command runs as, from its flags, the environment, `.sdpass` and the home.

use std::path::PathBuf;
use std::sync::Arc;

use clap::Args;
use edgelore_client::{Endpoint, Login};
use edgelore_net::tls::{Identity, Trust};
use edgelore_security::{ADMIN, Credentials};
use edgelore_service::{Address, Caller, Code, Fault, Service};

use crate::failure::{Result, fail, usage};
use crate::password_file;

pub const ADMIN_PASSWORD: &str = "EDGELORE_ADMIN_PASSWORD";

#[derive(Args)]
#[command(next_help_heading = "Signing in", next_display_order = 2000)]
pub struct LoginFlags {
    /// The user [default: admin]
    #[arg(short, long, global = true, value_name = "NAME")]
    username: Option<String>,
    /// Their password [default: $EDGELORE_PASSWORD, else from ~/.sdpass; the home's owner needs none]
    #[arg(short, long, global = true, value_name = "PASSWORD", allow_hyphen_values = true)]
    passwd: Option<String>,
    /// Ask for the password
    #[arg(short = 'P', long, global = true, conflicts_with = "passwd")]
    ask_password: bool,
    /// A bearer token, in place of both [default: $EDGELORE_TOKEN]
    #[arg(long, global = true, conflicts_with_all = ["username", "passwd", "ask_password"])]
    token: Option<String>,
    /// As a superuser, act with this user's rights
    #[arg(long, global = true, value_name = "USER")]
    run_as: Option<String>,
    /// For https: trust these certificates, in PEM, in place of the system's [default: $EDGELORE_CACERT]
    #[arg(long, global = true, value_name = "FILE")]
    cacert: Option<PathBuf>,
    /// For https: your own certificate, if the server asks for one
    #[arg(long, global = true, value_name = "FILE")]
    cert: Option<PathBuf>,
    /// Its key, unless that is in the same file
    #[arg(long, global = true, value_name = "FILE", requires = "cert")]
    key: Option<PathBuf>,
}

pub fn variable(name: &str) -> Option<String> {
    std::env::var(name).ok().filter(|value| !value.is_empty())
}

pub fn ask(prompt: &str) -> Result<String> {
    rpassword::prompt_password(prompt)
        .or_else(|cause| fail(Code::BadArgument, format!("cannot ask for the password: {cause}")))
}

impl LoginFlags {
    fn with_password(&self, password: String) -> Credentials {
        Credentials::Password(self.username.clone().unwrap_or(ADMIN.into()), password)
    }

    fn is_admin(&self) -> bool {
        self.username.as_deref().is_none_or(|name| name == ADMIN)
    }

    fn given(&self) -> Result<Option<Credentials>> {
        let password = self.ask_password.then(|| ask("Password: ")).transpose()?.or(self.passwd.clone());
        let kept = || variable("EDGELORE_TOKEN").filter(|_| self.username.is_none() && password.is_none());
        let token = self.token.clone().or_else(kept).map(Credentials::Token);
        Ok(token.or(password.map(|password| self.with_password(password))))
    }

    /// Another store gets only what the flags give, and none of the secrets that are kept for Edgelore.
    pub fn for_store(&self) -> Result<Login> {
        let is_given = self.token.is_some() || self.passwd.is_some() || self.ask_password;
        if self.run_as.is_some() || self.username.is_some() && !is_given {
            return usage("for another store, give -u with -P or -p, or --token, and no --run-as");
        }
        let credentials = if is_given { self.given()? } else { None };
        let trust = self.cacert.clone().map_or(Trust::System, Trust::File);
        Ok(Login { credentials, run_as: None, trust, identity: self.identity() })
    }

    /// `own` is the address in the home, if the server is that one; only it gets the home's token. A password in the
    /// environment or `.sdpass` comes before that token if the server `is_named`.
    pub fn for_server(
        &self,
        server: &Endpoint,
        database: Option<&str>,
        own: Option<Address>,
        is_named: bool,
    ) -> Result<Login> {
        let mut credentials = self.given()?;
        if credentials.is_none() && (is_named || !self.is_admin()) {
            let listed = || password_file::find(server, database, self.username.as_deref());
            credentials = match variable("EDGELORE_PASSWORD").map(|password| self.with_password(password)) {
                None => listed()?.map(|(user, password)| Credentials::Password(user, password)),
                found => found,
            };
        }
        let is_here = ["localhost", "127.0.0.1"].contains(&server.host.as_str());
        let first = || variable(ADMIN_PASSWORD).filter(|_| is_here).map(|password| self.with_password(password));
        let of_admin = own.as_ref().map(|own| Credentials::Token(own.token.clone())).or_else(first);
        let credentials = credentials.or(of_admin.filter(|_| self.is_admin()));
        if credentials.is_none() && self.username.is_some() {
            return usage("that user needs a password: give -P or -p, set EDGELORE_PASSWORD, or list it in ~/.sdpass");
        }
        let authorities = self.cacert.clone().or_else(|| variable("EDGELORE_CACERT").map(PathBuf::from));
        // The home's server is reached at a loopback address, which its certificate need not name.
        let trust = match (authorities, own) {
            (_, Some(own)) if !is_named => Trust::Pinned(own.certificate),
            (Some(file), _) => Trust::File(file),
            _ => Trust::System,
        };
        Ok(Login { credentials, run_as: self.run_as.clone(), trust, identity: self.identity() })
    }

    fn identity(&self) -> Option<Identity> {
        self.cert
            .clone()
            .map(|certificate| Identity { key: self.key.clone().unwrap_or(certificate.clone()), certificate })
    }

    /// In this process it is the home's owner, unless the flags name someone else, who then has only their own rights.
    pub fn for_service(&self, service: Service, database: Option<&str>) -> Result<Caller> {
        let here = Endpoint::parse("localhost")?;
        let credentials = match self.is_admin() {
            true => self
                .given()?
                .filter(|given| matches!(given, Credentials::Token(_)) || !service.accounts.needs_first_password()),
            false => self.for_server(&here, database, None, false)?.credentials,
        };
        let accounts = &service.accounts;
        let user = credentials.map_or(Ok(accounts.owner()), |given| service.sign_in_here(&given))?;
        let user = self.run_as.as_ref().map_or(Ok(user.clone()), |name| accounts.run_as(&user, name));
        Ok(Caller::new(Arc::new(service), user.map_err(Fault::from)?, None))
    }
}
