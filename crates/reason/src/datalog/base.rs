//! The facts that rules start from: the statements of an active graph, with each individual under its canonical name.

use std::cell::{Cell, RefCell};

use edgelore_engine::Scope;
use edgelore_store::{Cursor, Id, Kind, Order, Range, Relation, Row, Snapshot};
use foldhash::{HashMap, HashSet};

use super::{Fact, Pattern, is_private};
use crate::Result;
use crate::equality::Aliases;

/// How many kinds of look-up keep their cursors. A cursor is quickest near its last place.
const MOST_KINDS: usize = 4096;

pub struct Base<'a> {
    pub data: &'a Snapshot,
    pub scope: &'a Scope,
    pub aliases: &'a Aliases,
    /// Statements that are supposed absent.
    pub without: Option<&'a HashSet<Fact>>,
    /// The one graph that is read, if it is not a merge of several.
    graph: Cell<Option<Id>>,
    idle: RefCell<HashMap<(Order, Id, Id), Kept>>,
}

struct Kept {
    cursors: Vec<Cursor>,
    /// No graph has a statement of this kind.
    is_empty: bool,
}

/// Returns whether to go on.
pub type Visit<'v, T> = &'v mut dyn FnMut(T) -> Result<bool>;

impl<'a> Base<'a> {
    pub fn new(data: &'a Snapshot, scope: &'a Scope, aliases: &'a Aliases) -> Self {
        let only = scope.among.as_deref().and_then(|among| if let [only] = among { Some(*only) } else { None });
        Self { data, scope, aliases, without: None, graph: only.into(), idle: RefCell::default() }
    }

    pub fn without(self, facts: &'a HashSet<Fact>) -> Self {
        Self { without: Some(facts), ..self }
    }

    /// The graph under which the inferences from a stored row are kept. For a merge, it is one that its patterns admit.
    pub fn home_of(&self, graph: Id) -> Id {
        match self.scope {
            Scope { is_each: true, .. } => graph,
            Scope { relation: Relation::NamedGraphs, among, .. } => {
                among.as_ref().and_then(|among| among.first().copied()).unwrap_or(Kind::Private.first())
            }
            _ => Id::NONE,
        }
    }

    /// All such graphs.
    pub fn homes(&self) -> Result<Vec<Id>> {
        if !self.scope.is_each {
            return Ok(vec![self.home_of(Id::NONE)]);
        } else if let Some(among) = &self.scope.among {
            return Ok(among.to_vec());
        }
        let (mut cursor, mut graphs) = (self.data.cursor(Relation::NamedGraphs, Order::Gspo), Vec::<Id>::new());
        loop {
            cursor.seek(&Range::ALL.between(0, graphs.last().map_or(Id::NONE, |last| last.successor()), Id::MAX))?;
            let Some([graph, ..]) = cursor.next_row()? else { return Ok(graphs) };
            graphs.push(graph);
        }
    }

    /// Makes it read the statements that belong to one of those.
    pub fn enter(&self, home: Id) {
        if self.scope.is_each {
            self.graph.set(Some(home));
        }
    }

    /// Lends out a cursor over at least the rows that match, unless there can be none.
    #[inline]
    fn with_rows<T>(&self, pattern: Pattern, read: impl FnOnce(&mut Cursor, Order) -> Result<T>) -> Result<Option<T>> {
        if pattern.iter().flatten().any(|&id| id.is_local() || is_private(id)) {
            return Ok(None);
        }
        let ([subject, predicate, object], relation) = (pattern, self.scope.relation);
        let fixed = [subject, predicate, object, self.graph.get().filter(|_| relation == Relation::NamedGraphs)];
        let class = object.filter(|_| predicate == Some(self.aliases.rdf_type));
        let order = match fixed {
            [.., Some(_)] => self.data.rules().best_order(relation, fixed.map(|id| id.is_some())).0,
            [None, Some(_), Some(_), _] => Order::Pos,
            [_, Some(_), ..] => class.map_or(Order::Pso, |_| Order::Pos),
            [None, None, Some(_), _] | [Some(_), None, Some(_), _] => Order::Osp,
            _ => Order::Spo,
        };
        let kind = (order, predicate.unwrap_or_default(), class.unwrap_or_default());
        let mut idle = self.idle.borrow_mut();
        let lent = match idle.get_mut(&kind) {
            Some(Kept { is_empty: true, .. }) => return Ok(None),
            Some(kept) => kept.cursors.pop(),
            None => {
                let mut cursor = self.data.cursor(relation, Order::Pos);
                cursor.seek(&Range::prefixed(&predicate.into_iter().chain(class).collect::<Vec<_>>()))?;
                if idle.len() == MOST_KINDS {
                    idle.clear();
                }
                idle.insert(kind, Kept { cursors: Vec::new(), is_empty: cursor.remaining() == 0 });
                if cursor.remaining() == 0 {
                    return Ok(None);
                }
                (order == Order::Pos).then_some(cursor)
            }
        };
        drop(idle);
        let mut cursor = lent.unwrap_or_else(|| self.data.cursor(relation, order));
        let length = order.prefix_length(fixed.map(|id| id.is_some()));
        cursor.seek(&Range::prefixed(&order.arrange(fixed).map(Option::unwrap_or_default)[..length]))?;
        let result = read(&mut cursor, order)?;
        self.idle.borrow_mut().get_mut(&kind).into_iter().zip([cursor]).for_each(|(kept, it)| kept.cursors.push(it));
        Ok(Some(result))
    }

    /// Visits the rows that match as they are stored.
    pub fn stored(&self, pattern: Pattern, visit: Visit<'_, Row>) -> Result<bool> {
        let graph = self.graph.get();
        let went_on = self.with_rows(pattern, |cursor, order| {
            while let Some(row) = cursor.next_row()? {
                let row @ [subject, predicate, object, _] = order.restore(row);
                let is_wanted = matches(pattern, [subject, predicate, object])
                    && graph.map_or_else(|| self.scope.has(row[3]), |only| only == row[3])
                    && self.without.is_none_or(|without| !without.contains(&[subject, predicate, object]));
                if is_wanted && !visit(row)? {
                    return Ok(false);
                }
            }
            Ok(true)
        })?;
        Ok(went_on.unwrap_or(true))
    }

    /// The stored patterns that cover a canonical one.
    fn spellings(&self, pattern @ [subject, predicate, object]: Pattern) -> Vec<Pattern> {
        let may_vary = predicate.is_some_and(|predicate| predicate != self.aliases.rdf_type);
        match (subject, object) {
            (Some(subject), _) => {
                let object =
                    object.filter(|&id| self.aliases.members(&id).len() == 1 || predicate.is_some() && !may_vary);
                self.aliases.members(&subject).iter().map(|&name| [Some(name), predicate, object]).collect()
            }
            (None, Some(id)) if may_vary || predicate.is_none() && self.aliases.canonical(id) == id => {
                self.aliases.members(&id).iter().map(|&name| [None, predicate, Some(name)]).collect()
            }
            _ => vec![pattern],
        }
    }

    /// Visits the facts that match, some perhaps more than once.
    #[inline]
    pub fn each(&self, pattern: Pattern, visit: Visit<'_, Fact>) -> Result<bool> {
        if self.aliases.is_empty() {
            return self.stored(pattern, &mut |[subject, predicate, object, _]| visit([subject, predicate, object]));
        }
        for spelling in self.spellings(pattern) {
            let mut visit =
                |row| Some(self.aliases.fact(row)).filter(|&fact| matches(pattern, fact)).map_or(Ok(true), &mut *visit);
            if !self.stored(spelling, &mut visit)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    #[inline]
    pub fn contains(&self, fact: Fact) -> Result<bool> {
        Ok(!self.each(fact.map(Some), &mut |_| Ok(false))?)
    }

    /// At least as many as match.
    pub fn count(&self, pattern: Pattern) -> Result<u64> {
        let count = |pattern| Ok(self.with_rows(pattern, |cursor, _| Ok(cursor.remaining()))?.unwrap_or(0));
        if self.aliases.is_empty() { count(pattern) } else { self.spellings(pattern).into_iter().map(count).sum() }
    }

    /// The stored rows of the whole scope that have `id` as their subject or object.
    pub fn rows_with(&self, id: Id, rows: &mut Vec<Row>) -> Result {
        let whole = Scope { is_each: false, ..self.scope.clone() };
        let base = self.scope.is_each.then(|| Base::new(self.data, &whole, self.aliases));
        for pattern in [[Some(id), None, None], [None, None, Some(id)]] {
            base.as_ref().unwrap_or(self).stored(pattern, &mut |row| {
                rows.push(row);
                Ok(true)
            })?;
        }
        Ok(())
    }
}

#[inline]
pub fn matches(pattern: Pattern, fact: Fact) -> bool {
    pattern.iter().zip(fact).all(|(wanted, id)| wanted.is_none_or(|wanted| wanted == id))
}
