//! `metadata get` and `metadata set`.

use clap::Subcommand;

use super::setting;
use crate::failure::{Result, warn};
use crate::output::{say, table};
use crate::session::Session;

#[derive(Subcommand)]
pub enum Command {
    /// Print options
    Get {
        /// The database
        db: String,
        /// Which options; several may follow one -o [default: all]
        #[arg(short, long = "option", alias = "options", value_name = "KEY")]
        options: Vec<String>,
    },
    /// Change options, all or none
    Set {
        /// The database
        db: String,
        /// The new values; several may follow one -o
        #[arg(short, long = "option", alias = "options", value_name = "KEY=VALUE", value_parser = setting, required = true)]
        options: Vec<(String, String)>,
    },
}

impl Command {
    pub fn run(self, session: &Session) -> Result {
        match self {
            Self::Get { db, options: names } => {
                let options = session.database(&db)?.options();
                let values: Vec<_> = match names.is_empty() {
                    true => options.to_map().into_iter().collect(),
                    false => names
                        .into_iter()
                        .map(|name| options.get(&name).map(|value| (name, value)))
                        .collect::<Result<_, _>>()?,
                };
                table(
                    ["Option", "Value"],
                    &values.iter().map(|(name, value)| [name.as_str(), value]).collect::<Vec<_>>(),
                )
            }
            Self::Set { db, options } => {
                let settings = options.iter().map(|(name, value)| (name.as_str(), value.as_str()));
                session.database(&db)?.set_options(settings)?.into_iter().for_each(warn);
                say(format!("The options of the database '{db}' were successfully set."))
            }
        }
    }
}
