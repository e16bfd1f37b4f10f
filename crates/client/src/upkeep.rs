//! The request for each job of upkeep.

use edgelore_service::Upkeep;

use crate::requests::{encoded, given, json_body, object, segment};
use crate::transport::Content;

/// Its method, address and body.
pub fn request(job: &Upkeep) -> (&'static str, String, Content) {
    let on = |db: &str, action: &str| format!("/admin/databases/{}/{action}", segment(db));
    let (method, path) = match job {
        Upkeep::Verify { db } => ("POST", on(db, "verify")),
        Upkeep::Repair { db } => ("POST", on(db, "repair")),
        Upkeep::Optimize { db, settings } => return ("PUT", on(db, "optimize"), json_body(&object(settings))),
        Upkeep::Migrate { db } => ("PUT", on(db, "migrate")),
        Upkeep::Copy { db, to } => ("PUT", format!("{}?{}", on(db, "copy"), encoded([("to", to.as_str())]))),
        Upkeep::Backup { db, to } => ("PUT", format!("{}?{}", on(db, "backup"), given([("to", to)]))),
        Upkeep::BackupAll { to } => ("PUT", format!("/admin/databases/backup_all?{}", given([("to", to)]))),
        Upkeep::Restore { from, name, overwrites } => {
            let source = given([("from", &Some(from.clone())), ("name", name)]);
            ("PUT", format!("/admin/restore?{source}&force={overwrites}"))
        }
    };
    (method, path, Content::None)
}
