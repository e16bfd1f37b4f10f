//! Checks, repairs, copies and backups.

use edgelore_service::{Code, Commands, Result, Upkeep};

use super::options::flatten;
use crate::call::Call;
use crate::reply::Reply;

fn run(call: &Call, job: &Upkeep) -> Result<Reply> {
    call.caller().upkeep(job, &call.monitor).map(Reply::message)
}

fn given(call: &Call, name: &str) -> Result<Option<String>> {
    Ok(call.single(name)?.filter(|value| !value.is_empty()).map(str::to_owned))
}

fn needed(call: &Call, name: &str) -> Result<String> {
    given(call, name)?.ok_or_else(|| Code::BadArgument.fault(format!("this route needs the parameter {name}")))
}

pub fn verify(call: &mut Call) -> Result<Reply> {
    run(call, &Upkeep::Verify { db: call.database().into() })
}

pub fn repair(call: &mut Call) -> Result<Reply> {
    run(call, &Upkeep::Repair { db: call.database().into() })
}

pub fn optimize(call: &mut Call) -> Result<Reply> {
    let settings = flatten(&call.json()?)?.into_iter().filter_map(|(name, value)| Some((name, value?))).collect();
    run(call, &Upkeep::Optimize { db: call.database().into(), settings })
}

pub fn migrate(call: &mut Call) -> Result<Reply> {
    run(call, &Upkeep::Migrate { db: call.database().into() })
}

pub fn copy(call: &mut Call) -> Result<Reply> {
    run(call, &Upkeep::Copy { db: call.database().into(), to: needed(call, "to")? })
}

pub fn backup(call: &mut Call) -> Result<Reply> {
    run(call, &Upkeep::Backup { db: call.database().into(), to: given(call, "to")? })
}

pub fn backup_all(call: &mut Call) -> Result<Reply> {
    run(call, &Upkeep::BackupAll { to: given(call, "to")? })
}

pub fn restore(call: &mut Call) -> Result<Reply> {
    run(
        call,
        &Upkeep::Restore { from: needed(call, "from")?, name: given(call, "name")?, overwrites: call.is_on("force")? },
    )
}
