//! `server start`, `stop` and `status`.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::path::Path;
use std::process::Stdio;
use std::rc::Rc;
use std::time::{Duration, Instant};

use clap::{Args, Subcommand};
use edgelore::Home;
use edgelore_client::Client;
use edgelore_server::{FirstPassword, Server, ensure_admin};
use edgelore_service::{Address, Code, Properties, Service};

use crate::failure::{Result, fail, tell, usage, warn};
use crate::output::{say, table};
use crate::session::{ADMIN_PASSWORD, Holder, Opened, Session};

const LOG: &str = "edgelore.log";
const POLL: Duration = Duration::from_millis(10);

#[derive(Subcommand)]
pub enum Command {
    /// Serve the home's databases over HTTP
    Start(Start),
    /// Let requests finish, and stop the server
    Stop,
    /// Print the server's metrics; fail if none runs
    Status,
}

#[derive(Args)]
pub struct Start {
    /// The address to listen on; 0.0.0.0 for all
    #[arg(long, value_name = "ADDRESS", default_value = "127.0.0.1")]
    bind: String,
    /// The port; 0 for any free one
    #[arg(long, default_value_t = 5820)]
    port: u16,
    /// Stay attached, and log to standard error rather than to edgelore.log in the home
    #[arg(long)]
    foreground: bool,
    /// Let everyone in without a password
    #[arg(long)]
    disable_security: bool,
    /// Detach without waiting for the port
    #[arg(long, conflicts_with = "foreground")]
    daemon: bool,
    /// There is no SNARL, and CORS is closed unless a property opens it
    #[arg(long = "no-snarl", alias = "no-cors", hide = true, action = clap::ArgAction::Count)]
    _already_so: u8,
    /// This is the detached process
    #[arg(long, hide = true, requires = "foreground")]
    detached: bool,
}

impl Command {
    pub fn run(self, session: &Session) -> Result {
        match self {
            Self::Start(start) => start.run(session),
            Self::Status => {
                let client = client(session)?;
                let metrics = client.status()?;
                say(format!("The server at {} is running.", client.url()))?;
                table(
                    ["Metric", "Value"],
                    &metrics.iter().map(|(name, value)| [name.as_str(), value]).collect::<Vec<_>>(),
                )
            }
            Self::Stop => {
                let (own, client) = (session.running_address(), client(session)?);
                client.shut_down()?;
                // The port closes first. The home is free only once the databases are closed too.
                let own = own.filter(|own| own.url == client.url().replace("//localhost:", "//127.0.0.1:"));
                let Some(own) = own else { return say(format!("The server at {} is stopping.", client.url())) };
                let is_running = || session.home_path().ok().and_then(|home| Home::holder(&home)) == Some(own.process);
                while is_running() && !session.interrupt.is_raised() {
                    std::thread::sleep(POLL);
                }
                say(format!("The server at {} has stopped.", client.url()))
            }
        }
    }
}

fn client(session: &Session) -> Result<Rc<Client>> {
    match (session.names_server() || session.running_address().is_some()).then(|| session.holder()).transpose()? {
        Some(Holder::Server(client)) => Ok(client.clone()),
        _ => fail(
            Code::Unreachable,
            format!(
                "no server is running on the home {}; for one elsewhere, give --server",
                session.home_path()?.display()
            ),
        ),
    }
}

impl Start {
    fn run(self, session: &Session) -> Result {
        if session.names_server() {
            return usage("a server starts on this machine; give --bind and --port, not --server");
        }
        let home = match session.open_home()? {
            Opened::Free(home) => *home,
            Opened::Served(Address { url, process, .. }) => {
                return fail(
                    Code::WrongState,
                    format!("the home is locked: a server is already running on it, at {url} (process {process})"),
                );
            }
        };
        if !self.detached {
            Properties::of(home.path())?.warnings.iter().for_each(warn);
            self.prepare_access(home.path())?;
        }
        if self.foreground { self.serve(home, session) } else { self.detach(home) }
    }

    fn prepare_access(&self, home: &Path) -> Result {
        if self.disable_security {
            warn(format!(
                "security is off: whoever reaches {} can read and change everything, and read this user's files",
                self.bind
            ));
            return Ok(());
        }
        match ensure_admin(home, std::env::var(ADMIN_PASSWORD).ok().as_deref().filter(|password| !password.is_empty()))?
        {
            FirstPassword::Random(password, path) => tell(
                "note",
                &format!(
                    "the password of the user admin is {password}\nIt is shown only now, and kept in {}",
                    path.display()
                ),
            ),
            FirstPassword::Kept { differs: true } => warn(format!(
                "{ADMIN_PASSWORD} sets only the first password; to reset it, delete users.json in the home"
            )),
            FirstPassword::Kept { .. } | FirstPassword::Given => {}
        }
        Ok(())
    }

    fn serve(&self, home: Home, session: &Session) -> Result {
        tracing_subscriber::fmt().json().flatten_event(true).with_target(false).with_writer(std::io::stderr).init();
        std::panic::set_hook(Box::new(
            |panic| tracing::error!(%panic, backtrace = %std::backtrace::Backtrace::force_capture(), "a fault in Edgelore"),
        ));
        if self.detached {
            session.interrupt.ignore_hangup();
        }
        let server =
            Server::bind(Service::new(home)?, &self.bind, self.port, self.disable_security, session.interrupt.flag())?;
        if !self.detached {
            say(format!("Edgelore is listening on {}", server.url()))?;
        }
        Ok(server.run()?)
    }

    /// Starts this program again, apart from the terminal, and waits until it serves or has failed.
    fn detach(&self, home: Home) -> Result {
        let (path, start) = (home.path().to_owned(), Instant::now());
        drop(home);
        let failure = |cause| {
            Code::Storage.fault(format!("cannot start the server with the log {}: {cause}", path.join(LOG).display()))
        };
        let mut log = File::options().create(true).append(true).read(true).open(path.join(LOG)).map_err(failure)?;
        let earlier = log.seek(SeekFrom::End(0)).map_err(failure)?;
        let mut command = std::process::Command::new(std::env::current_exe().map_err(failure)?);
        command
            .args([
                "server",
                "start",
                "--foreground",
                "--detached",
                "--bind",
                &self.bind,
                "--port",
                &self.port.to_string(),
                "--home",
            ])
            .arg(&path);
        command.args(self.disable_security.then_some("--disable-security")).env_remove(ADMIN_PASSWORD);
        command.stdin(Stdio::null()).stdout(Stdio::null()).stderr(log.try_clone().map_err(failure)?);
        #[cfg(unix)]
        std::os::unix::process::CommandExt::process_group(&mut command, 0);
        let mut child = command.spawn().map_err(failure)?;
        if self.daemon {
            return say(format!(
                "Edgelore is starting as process {}; its log is {}",
                child.id(),
                path.join(LOG).display()
            ));
        }
        loop {
            if let Some(Address { url, process, .. }) = Address::of(&path, child.id())? {
                return say(format!(
                    "Edgelore is listening on {url} as process {process}; its log is {}",
                    path.join(LOG).display()
                ));
            } else if child.try_wait().map_err(failure)?.is_some() || start.elapsed() > Duration::from_secs(60) {
                let mut said = String::new();
                log.seek(SeekFrom::Start(earlier)).and_then(|_| log.read_to_string(&mut said)).map_err(failure)?;
                return fail(
                    Code::Unreachable,
                    format!("the server did not start: {}", said.trim().trim_start_matches("error: ")),
                );
            }
            std::thread::sleep(POLL);
        }
    }
}
