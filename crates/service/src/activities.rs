//! What is running now, so that it can be listed, stopped and waited for.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;
use std::time::{Duration, Instant};

use edgelore::Monitor;
use parking_lot::Mutex;
use serde::{Deserialize, Serialize};
use serde_json::json;

use crate::transactions::InUse;
use crate::{Code, Logs, Result, loggable};

const LONGEST_ID: usize = 200;
/// A query that is at work notices its deadline well within this, and then fails as timed out rather than as killed.
const GRACE: Duration = Duration::from_millis(500);

/// Something that is running, with the field names of Stardog's API.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Activity {
    /// Its number, the id that its client chose, or a transaction's UUID.
    pub id: String,
    /// What it is.
    #[serde(rename = "type")]
    pub kind: ActivityKind,
    /// Its database.
    pub db: String,
    /// Who started it.
    pub user: String,
    /// When, in milliseconds since 1970.
    pub start_time: i64,
    /// How long ago that is, in milliseconds.
    pub elapsed: u64,
    /// Its time limit in milliseconds, or zero.
    pub timeout: u64,
    /// The text of a query or update.
    pub query: String,
    /// The schema that a query or update reasons with.
    #[serde(default)]
    pub reasoning_schema: Option<String>,
    /// How many statements a load or export has passed.
    pub statements: u64,
    /// Whether it has been told to stop.
    pub is_terminating: bool,
    /// The transaction that it runs in.
    #[serde(skip)]
    pub(crate) within: Option<String>,
}

/// The kinds of [`Activity`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum ActivityKind {
    /// A query or an update.
    Query,
    /// Adding or removing data.
    Load,
    /// An export.
    Export,
    /// An open transaction.
    Transaction,
    /// A backup, a check or the like.
    Upkeep,
}

impl Activity {
    pub(crate) fn new(kind: ActivityKind, user: &str, database: &str, id: Option<&str>) -> Self {
        Self {
            id: id.unwrap_or_default().to_owned(),
            kind,
            db: database.to_owned(),
            user: user.to_owned(),
            start_time: jiff::Timestamp::now().as_millisecond(),
            elapsed: 0,
            timeout: 0,
            query: String::new(),
            reasoning_schema: None,
            statements: 0,
            is_terminating: false,
            within: None,
        }
    }

    pub(crate) fn within(self, transaction: Option<&InUse>) -> Self {
        Self { within: transaction.map(|open| open.id().to_owned()), ..self }
    }

    pub(crate) fn with_query(self, text: &str, timeout: Duration) -> Self {
        Self { query: loggable(text).into_owned(), timeout: timeout.as_millis() as u64, ..self }
    }
}

pub struct Activities {
    state: Mutex<State>,
    logs: Arc<Logs>,
}

#[derive(Default)]
struct State {
    running: HashMap<String, Entry>,
    last_number: u64,
    /// For each database, how many queries have ended and how long they took.
    totals: BTreeMap<String, (u64, Duration)>,
}

struct Entry {
    activity: Activity,
    start: Instant,
    monitor: Monitor,
}

/// Keeps an activity listed until it is dropped.
pub struct Listed {
    activities: Arc<Activities>,
    pub id: String,
}

impl Activities {
    pub fn new(logs: Arc<Logs>) -> Arc<Self> {
        Arc::new(Self { state: Mutex::default(), logs })
    }

    /// Lists an activity that `monitor` can stop. It gets a number unless it has an id.
    pub fn start(self: &Arc<Self>, mut activity: Activity, monitor: &Monitor) -> Result<Listed> {
        let mut state = self.state.lock();
        if activity.id.len() > LONGEST_ID {
            return Code::BadArgument.fail(format!("an id may have at most {LONGEST_ID} bytes"));
        } else if state.running.contains_key(&activity.id) {
            return Code::ProcessExists.fail(format!("the id {} is in use; choose another", activity.id));
        }
        while activity.id.is_empty() || state.running.contains_key(&activity.id) {
            state.last_number += 1;
            activity.id = state.last_number.to_string();
        }
        let id = activity.id.clone();
        state.running.insert(id.clone(), Entry { activity, start: Instant::now(), monitor: monitor.clone() });
        Ok(Listed { activities: self.clone(), id })
    }

    pub fn list(&self) -> Vec<Activity> {
        let now = |Entry { activity, start, monitor }: &Entry| Activity {
            elapsed: start.elapsed().as_millis() as u64,
            statements: monitor.progress().statements,
            is_terminating: monitor.is_cancelled(),
            ..activity.clone()
        };
        let mut all: Vec<_> = self.state.lock().running.values().map(|entry| (entry.start, now(entry))).collect();
        all.sort_by_key(|(start, _)| *start);
        all.into_iter().map(|(_, activity)| activity).collect()
    }

    /// Tells those that are `chosen` to stop, and returns how many they are.
    pub fn cancel(&self, chosen: impl Fn(&Activity) -> bool) -> usize {
        self.state
            .lock()
            .running
            .values()
            .filter(|entry| chosen(&entry.activity))
            .map(|entry| entry.monitor.cancel())
            .count()
    }

    pub fn cancel_overdue(&self) {
        let is_overdue = |Entry { activity, start, .. }: &&Entry| {
            activity.timeout > 0 && start.elapsed() > Duration::from_millis(activity.timeout).saturating_add(GRACE)
        };
        self.state.lock().running.values().filter(is_overdue).for_each(|entry| entry.monitor.cancel());
    }

    pub fn count(&self, chosen: impl Fn(&Activity) -> bool) -> usize {
        self.state.lock().running.values().filter(|entry| chosen(&entry.activity)).count()
    }

    pub fn totals(&self, database: &str) -> (u64, Duration) {
        self.state.lock().totals.get(database).copied().unwrap_or_default()
    }

    pub fn forget(&self, database: &str) {
        self.state.lock().totals.remove(database);
    }
}

impl Drop for Listed {
    fn drop(&mut self) {
        let mut state = self.activities.state.lock();
        let Some(Entry { activity, start, .. }) =
            state.running.remove(&self.id).filter(|entry| entry.activity.kind == ActivityKind::Query)
        else {
            return;
        };
        let (elapsed, (count, time)) = (start.elapsed(), state.totals.entry(activity.db.clone()).or_default());
        (*count, *time) = (*count + 1, *time + elapsed);
        drop(state);
        let (Activity { id, db, user, query, .. }, milliseconds) = (activity, elapsed.as_millis() as u64);
        let entry = || json!({ "id": id, "db": db, "user": user, "milliseconds": milliseconds, "query": query });
        self.activities.logs.record_if_slow(elapsed, entry);
    }
}
