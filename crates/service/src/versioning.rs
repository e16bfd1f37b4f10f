//! Listing, comparing and reverting versions, as far as a user may see their graphs.

use std::io::Write;

use edgelore::{DatabaseOptions, History, Monitor, Span, Version, parse_period};
use edgelore_security::Action;
use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::activities::Listed;
use crate::{Activity, ActivityKind, Caller, Code, Report, Result};

/// Which versions to list.
#[derive(Clone, Debug, Default)]
pub struct VersionFilter {
    /// Only this user's.
    pub committer: Option<String>,
    /// Only those from this time on.
    pub after: Option<String>,
    /// Only those before this time.
    pub before: Option<String>,
    /// At most this many.
    pub limit: Option<usize>,
}

/// A [`Version`], as it is sent.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct VersionInfo {
    /// Its UUID.
    pub id: String,
    /// Who made it.
    pub committer: String,
    /// When, as in RFC 3339.
    pub date: String,
    /// What they said.
    pub message: String,
    /// Its names.
    pub tags: Vec<String>,
}

pub(crate) fn check_versioned(options: &DatabaseOptions) -> Result {
    let advice = "`metadata set DB -o versioning.enabled=true` starts that";
    if options.is_versioned() {
        Ok(())
    } else {
        Code::BadArgument.fail(format!("this database keeps no versions; {advice}"))
    }
}

impl Caller {
    fn history(&self, name: &str, monitor: &Monitor) -> Result<(History, Listed)> {
        let history = self.readable_state(name)?.0.history()?.monitor(monitor);
        let activity = Activity::new(ActivityKind::Export, self.user.name(), name, None);
        Ok((history, self.service.activities.start(activity, monitor)?))
    }

    pub(crate) fn list_versions(
        &self,
        name: &str,
        filter: &VersionFilter,
        monitor: &Monitor,
    ) -> Result<Vec<VersionInfo>> {
        let start = |time: &String| {
            let wrong = || format!("{time:.200?} is not a time; write it as 2026-03-01 or 2026-03-01T12:00:00");
            parse_period(time).map(|period| period.start).ok_or_else(|| Code::BadArgument.fault(wrong()))
        };
        let [after, before] = [&filter.after, &filter.before].map(|time| time.as_ref().map(start).transpose());
        let ((history, _listed), after, before) = (self.history(name, monitor)?, after?, before?);
        let (tags, mut found) = (history.tags()?, Vec::new());
        for version in history.versions() {
            let Version { id, author, message, time, .. } = version?;
            if after.is_some_and(|after| time < after) || Some(found.len()) == filter.limit {
                break;
            } else if before.is_none_or(|before| time < before) && filter.committer.iter().all(|it| *it == author) {
                let tags = tags.iter().filter(|tag| tag.version.id == id).map(|tag| tag.name.clone()).collect();
                let date = Timestamp::try_from(time).unwrap_or_default().to_string();
                found.push(VersionInfo { id, committer: author, date, message, tags });
            }
        }
        Ok(found)
    }

    /// Checks that a diff can be made, and returns what writes it.
    pub fn start_diff(
        &self,
        name: &str,
        span: &Span,
        monitor: &Monitor,
    ) -> Result<impl FnOnce(&mut dyn Write) -> Result + Send + use<>> {
        let ((history, listed), span) = (self.history(name, monitor)?, span.clone());
        history.check(&span)?;
        Ok(move |out: &mut dyn Write| Ok(history.diff(&span, out).map(|()| drop(listed))?))
    }

    pub(crate) fn revert_versions(&self, name: &str, span: &Span, message: &str, monitor: &Monitor) -> Result<Report> {
        // What it undoes comes back to be seen.
        self.require_on_database(Action::Read, name)?;
        let database = self.database(name, Action::Write)?;
        let (options, activity) = (database.options(), Activity::new(ActivityKind::Load, self.user.name(), name, None));
        check_versioned(&options).and_then(|()| self.check_keeps(&options))?;
        let (_listed, rights) = (self.service.activities.start(activity, monitor)?, self.graph_rights(name, &options));
        let net = database.commit(monitor, |transaction| {
            transaction.set_rights(&rights)?;
            transaction.set_message(message)?;
            transaction.revert(span).and_then(|()| transaction.changes())
        })?;
        Ok(Report { added: net.added, removed: net.removed, ..Report::default() })
    }
}
