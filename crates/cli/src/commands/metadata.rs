//! `metadata get` and `metadata set`.

use clap::Subcommand;
use edgelore::OptionInfo;

use crate::failure::{Result, warn};
use crate::flags::setting;
use crate::output::{say, table};
use crate::session::{Session, Target};

#[derive(Subcommand)]
pub enum Command {
    /// Print options
    Get {
        /// The database
        db: String,
        /// Which options; several may follow one -o [default: all that work or were set]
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
        let (Self::Get { db, .. } | Self::Set { db, .. }) = &self;
        let Target { holder, name, .. } = session.database(db)?;
        match self {
            Self::Get { options: mut names, .. } => {
                let options = holder.commands().options(&name)?;
                if names.is_empty() {
                    let is_shown = |option: &OptionInfo| {
                        option.works() || options.get(option.name).is_ok_and(|value| value != option.default)
                    };
                    names = OptionInfo::all().filter(is_shown).map(|option| option.name.to_owned()).collect();
                    names.sort();
                }
                let values = names.iter().map(|name| options.get(name)).collect::<Result<Vec<_>, _>>()?;
                table(
                    ["Option", "Value"],
                    &names.iter().zip(&values).map(|(name, value)| [name.as_str(), value]).collect::<Vec<_>>(),
                )
            }
            Self::Set { options, .. } => {
                holder.commands().set_options(&name, &options)?.into_iter().for_each(warn);
                say(format!("The options of the database '{name}' were successfully set."))
            }
        }
    }
}
