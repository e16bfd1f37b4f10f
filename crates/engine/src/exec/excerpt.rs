//! A stretch of an index, unpacked and keyed, for joining many rows at once.
//!
//! A seek costs as much as unpacking dozens of rows. So a lookup whose keys lie close together reads all that is
//! between them, and one that keeps returning to the same rows reads them once for the whole query. Both are decided
//! from exact counts as the query runs, so a wrong estimate costs little.

use std::ops::Range as Rows;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use edgelore_store::{Columns, Id, Range};
use foldhash::HashMap;
use parking_lot::Mutex;

use crate::context::{Context, Reservation};
use crate::plan::cost;
use crate::{Result, RowCursor};

/// Fewer keys than this are simply sought.
const FEWEST_KEYS: usize = 24;
/// How many rows are read between checks for cancellation.
const READ_ROWS: usize = 1 << 16;

pub struct Excerpt {
    pub columns: Columns,
    places: Places,
    /// The first row of each distinct key, and then the number of rows.
    starts: Vec<u32>,
    _memory: Reservation,
}

/// Tells a key's place among the distinct keys.
enum Places {
    /// The dictionary's numbers are dense, so there is a bit for each id from `least` on. Beside each word is the
    /// number of bits that are set before it.
    Bits {
        least: u64,
        words: Vec<(u64, u32)>,
    },
    Hashed(HashMap<Id, u32>),
}

impl Excerpt {
    /// Reads the rest of the cursor's range, which is sorted by the column `key`, unless memory is short.
    fn read(cursor: &mut dyn RowCursor, key: usize, wanted: [bool; 4], context: &Context) -> Result<Option<Arc<Self>>> {
        let (rows, mut memory) = (cursor.remaining() as usize, context.spillable.reserve());
        let bytes = rows * (8 * wanted.iter().filter(|&&is_wanted| is_wanted).count() + 24);
        if rows >= 1 << 31 || bytes > context.spillable.limit() / 4 || !memory.resize(bytes) {
            return Ok(None);
        }
        let mut columns = Columns::with_capacity(wanted, rows);
        while cursor.read(READ_ROWS, &mut columns)? == READ_ROWS {
            context.cancel.check()?;
        }
        let keys = columns.column(key);
        let (mut starts, mut distinct, mut last) = (vec![0; rows + 1], 0, Id::MAX);
        for (row, &key) in (0..).zip(keys) {
            starts[distinct] = row;
            distinct += usize::from(std::mem::replace(&mut last, key) != key);
        }
        starts[distinct] = rows as u32;
        starts.truncate(distinct + 1);
        let places = Places::of(starts[..distinct].iter().map(|&row| keys[row as usize]));
        Ok(Some(Arc::new(Self { columns, places, starts, _memory: memory })))
    }

    /// The rows that have `key`.
    #[inline]
    pub fn rows_of(&self, key: Id) -> Rows<u32> {
        let (place, is_there) = match &self.places {
            Places::Bits { least, words } => {
                let offset = key.bits().wrapping_sub(*least);
                let (word, before) = words.get((offset / 64) as usize).copied().unwrap_or_default();
                let bit = 1 << (offset % 64);
                (before + (word & (bit - 1)).count_ones(), word & bit != 0)
            }
            Places::Hashed(places) => places.get(&key).map_or((0, false), |&place| (place, true)),
        };
        self.starts[place as usize]..self.starts[place as usize + usize::from(is_there)]
    }
}

impl Places {
    fn of(keys: impl ExactSizeIterator<Item = Id> + DoubleEndedIterator + Clone) -> Self {
        let [least, most] = [keys.clone().next(), keys.clone().next_back()].map(|key| key.unwrap_or_default().bits());
        if (most - least) / 64 > keys.len() as u64 {
            return Self::Hashed(keys.zip(0..).collect());
        }
        let mut words = vec![(0u64, 0); ((most - least) / 64 + 1) as usize];
        keys.map(|key| key.bits() - least).for_each(|offset| words[(offset / 64) as usize].0 |= 1 << (offset % 64));
        let mut count = 0;
        for (word, before) in &mut words {
            (*before, count) = (count, count + word.count_ones());
        }
        Self::Bits { least, words }
    }
}

/// What all operators of one lookup share: those of a subplan's runs, and those of other threads.
#[derive(Default)]
pub struct History {
    /// The cost of their batches so far.
    spent: AtomicU64,
    /// All rows that the lookup's constants select.
    whole: Mutex<Option<Arc<Excerpt>>>,
}

/// Chooses between seeking and excerpts for one operator.
pub struct Excerpts {
    pub context: Arc<Context>,
    pub history: Arc<History>,
    /// What the constants before the key select.
    pub range: Range,
    pub key: usize,
    pub wanted: [bool; 4],
    /// How many keys the planner expects in all.
    pub expected_keys: f64,
}

impl Excerpts {
    /// An excerpt that has all rows with these keys, unless seeking is cheaper. This moves the cursor.
    pub fn for_keys(&self, keys: &[Id], cursor: &mut dyn RowCursor) -> Result<Option<Arc<Excerpt>>> {
        let fits = |excerpt: &Arc<Excerpt>| excerpt.columns.wanted() == self.wanted;
        let known = self.history.whole.lock().clone().filter(fits);
        if known.is_some() || keys.len() < FEWEST_KEYS && !self.context.is_eager {
            return Ok(known);
        }
        let (least, most) =
            keys.iter().fold((Id::MAX, Id::NONE), |(least, most), &key| (least.min(key), most.max(key)));
        let window = self.range.between(self.key, least, most);
        let width = self.wanted.iter().filter(|&&is_wanted| is_wanted).count();
        let mut cost_of = |range| cursor.seek(range).map(|()| cost::of_excerpt(cursor.remaining() as f64, width));
        let (of_whole, of_window) = (cost_of(&self.range)?, cost_of(&window)?);
        // Sorted keys share their blocks only if they are close.
        let are_near = keys.is_sorted() && of_window < 4.0 * cost::NEAR_SEEK * keys.len() as f64;
        let of_seeks = keys.len() as f64 * if are_near { cost::NEAR_SEEK } else { cost::SEEK };
        let now = of_window.min(of_seeks);
        let spent = self.history.spent.fetch_add(now as u64, Ordering::Relaxed) as f64;
        // Narrow windows mostly move on, and then add up to the whole. Wide ones will come again.
        let is_worth_all = match of_window > of_whole / 2.0 {
            true => spent + now * (self.expected_keys / keys.len() as f64).clamp(1.0, 4.0) >= of_whole,
            false => spent > 2.0 * of_whole,
        };
        if is_worth_all {
            let mut whole = self.history.whole.lock();
            if !whole.as_ref().is_some_and(fits) {
                cursor.seek(&self.range)?;
                *whole = Excerpt::read(cursor, self.key, self.wanted, &self.context)?;
            }
            if whole.is_some() {
                return Ok(whole.clone());
            }
        }
        if of_window > of_seeks {
            return Ok(None);
        }
        cursor.seek(&window)?;
        Excerpt::read(cursor, self.key, self.wanted, &self.context)
    }
}
