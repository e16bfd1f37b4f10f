//! Moving OPTIONALs, and the filters after them, to the part of a pattern that they are about.
//!
//! `{ A . B OPTIONAL { C } FILTER(F) }` is `{ A . { B OPTIONAL { C } FILTER(F) } }` if all that C and F use of A is
//! certain in B. Then C is looked up before a product multiplies the rows, and F can drop rows before A is joined. It is
//! not always faster, so the planner weighs both.

use std::sync::Arc;

use edgelore_model::Function;

use crate::expression::Expr;
use crate::logical::{Logical, Op};
use crate::vars::VarSet;

/// Larger patterns are left as they are, since each is weighed against all others.
pub const MOST_ITEMS: usize = 32;

/// The other form of `logical`, if it has one.
pub fn regrouped(logical: &Arc<Logical>) -> Option<Arc<Logical>> {
    let (mut base, late_filters) = match &logical.op {
        Op::Conjunction { items, filters } if items.len() == 1 => (&items[0], filters.as_slice()),
        _ => (logical, &[][..]),
    };
    let mut optionals = Vec::new();
    while let Op::LeftJoin { left, right, conditions } = &base.op
        && optionals.len() < MOST_ITEMS
    {
        optionals.push((right, conditions, &right.mentions | &Expr::vars_of(conditions)));
        base = left;
    }
    let Op::Conjunction { items, filters } = &base.op else { return None };
    let is_movable = filters.iter().all(|filter| filter.may_move_within(&base.certain))
        && !optionals.iter().flat_map(|(_, conditions, _)| *conditions).chain(late_filters).any(Expr::is_volatile);
    if optionals.is_empty() || items.len() > MOST_ITEMS || !is_movable {
        return None;
    }

    let mut parts = unconnected(items, filters);
    if parts.len() == 1 && !late_filters.is_empty() {
        let used = &VarSet::union_of(optionals.iter().map(|(.., vars)| vars)) | &Expr::vars_of(late_filters);
        let (about, rest): (Vec<_>, Vec<_>) = items.iter().cloned().partition(|item| item.binds.is_subset(&used));
        parts = [about, rest].into_iter().filter(|items| !items.is_empty()).map(Logical::join).collect();
    }
    if parts.len() < 2 {
        return None;
    }
    for (right, conditions, vars) in optionals.into_iter().rev() {
        let part = home_of(&(&vars | &right.binds), &parts)?;
        let left = parts[part].clone();
        parts[part] = Logical::new(Op::LeftJoin { left, right: right.clone(), conditions: conditions.clone() });
    }
    let mut shared = Vec::new();
    for filter in filters.iter().chain(late_filters) {
        match home_of(&filter.vars(), &parts) {
            Some(part) => parts[part] = parts[part].filtered(vec![filter.clone()]),
            None => shared.push(filter.clone()),
        }
    }
    Some(Logical::join(parts).filtered(shared))
}

/// The part that alone decides what `vars` are bound to.
fn home_of(vars: &VarSet, parts: &[Arc<Logical>]) -> Option<usize> {
    (0..parts.len()).find(|&home| {
        let is_certain =
            |other: usize| other == home || (vars & &parts[other].mentions).is_subset(&parts[home].certain);
        vars.intersects(&parts[home].binds) && (0..parts.len()).all(is_certain)
    })
}

/// The joins of those items that variables, or filters that may become joins, connect.
pub fn unconnected(items: &[Arc<Logical>], filters: &[Expr]) -> Vec<Arc<Logical>> {
    let may_join = |filter: &&Expr| {
        matches!(filter, Expr::Call(Function::Equal | Function::SameTerm, _))
            || filter.parts().any(|part| matches!(part, Expr::Read(..)))
    };
    let links = items
        .iter()
        .map(|item| (item.mentions.clone(), Some(item)))
        .chain(filters.iter().filter(may_join).map(|filter| (filter.vars(), None)));
    let mut groups: Vec<(VarSet, Vec<Arc<Logical>>)> = Vec::new();
    for (mut vars, item) in links {
        let mut members = Vec::new();
        for (more, others) in groups.extract_if(.., |(other, _)| other.intersects(&vars)).collect::<Vec<_>>() {
            vars = &vars | &more;
            members.extend(others);
        }
        members.extend(item.cloned());
        groups.push((vars, members));
    }
    groups.into_iter().filter(|(_, members)| !members.is_empty()).map(|(_, members)| Logical::join(members)).collect()
}
