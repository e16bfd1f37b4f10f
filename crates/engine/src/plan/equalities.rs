//! Turning a product that a filter `a = b` thins out into a hash join.
//!
//! Equal values may be different terms, such as `1` and `1.0`, so their ids cannot be joined. Each side computes a key
//! that equal values share instead, and the filter still tests the pairs that have the same one.

use std::sync::Arc;

use edgelore_model::Function;

use super::optionals::{MOST_ITEMS, unconnected};
use crate::expression::Expr;
use crate::logical::{Logical, Modifiers, Op};
use crate::vars::Var;

/// The other form of `logical`, if it has one.
pub fn joined_by_keys(logical: &Arc<Logical>) -> Option<Arc<Logical>> {
    let Op::Conjunction { items, filters } = &logical.op else { return None };
    if items.len() > MOST_ITEMS
        || filters.iter().any(Expr::is_volatile)
        || filters.iter().all(|f| sides_of(f).is_none())
    {
        return None;
    }
    let (mut parts, mut left) = (unconnected(items, &[]), filters.clone());
    let count = parts.len();
    loop {
        for part in &mut parts {
            *part = part.filtered(left.extract_if(.., |filter| filter.may_move_within(&part.certain)).collect());
        }
        let home = |side: &Expr| {
            parts.iter().position(|part| side.vars().intersects(&part.binds) && side.vars().is_subset(&part.certain))
        };
        let join = left
            .iter()
            .filter_map(sides_of)
            .find_map(|[a, b]| Some([(home(a)?, a), (home(b)?, b)]).filter(|[a, b]| a.0 != b.0));
        let Some(sides) = join else { break };
        let keyed = [0, 1].map(|side| {
            let expr = Expr::JoinKey(Box::new(sides[side].1.clone()), side == 0);
            Logical::new(Op::Extend { inner: parts[sides[side].0].clone(), var: Var::JOIN_KEY, expr })
        });
        let [a, b] = sides.map(|(part, _)| part);
        let projection = Some((&parts[a].binds | &parts[b].binds).as_slice().to_vec());
        let modifiers = Modifiers { projection, ..Modifiers::default() };
        parts[a] = Logical::new(Op::Select { inner: Logical::join(keyed), modifiers });
        parts.remove(b);
    }
    (parts.len() < count).then(|| Logical::join(parts).filtered(left))
}

fn sides_of(filter: &Expr) -> Option<[&Expr; 2]> {
    match filter {
        Expr::Call(Function::Equal, sides)
            if !filter.has_exists()
                && let [a, b] = sides.as_slice() =>
        {
            Some([a, b])
        }
        _ => None,
    }
}
