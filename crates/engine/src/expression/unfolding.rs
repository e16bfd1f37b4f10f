//! Showing the identifiers of statements as triple terms.

use edgelore_model::MAX_NESTING;
use edgelore_store::{Id, Kind};

use crate::Result;
use crate::context::Context;

/// One that would hold too many triples, as it does if it speaks of itself, stays as it is.
pub fn unfold(ids: &mut [Id], context: &Context) -> Result<()> {
    let mut last = (Id::NONE, Id::NONE);
    for id in ids {
        if *id != last.0 {
            last = (*id, within(*id, &mut { MAX_NESTING }, context)?.unwrap_or(*id));
        }
        *id = last.1;
    }
    Ok(())
}

fn within(id: Id, room: &mut usize, context: &Context) -> Result<Option<Id>> {
    let parts = match id.kind() {
        Kind::Triple => Some(context.terms.parts(id)?),
        Kind::Iri | Kind::BlankNode => context.source.triple_named(id)?,
        _ => None,
    };
    let Some([subject, predicate, object]) = parts else { return Ok(Some(id)) };
    let Some(left) = room.checked_sub(1) else { return Ok(None) };
    *room = left;
    let mut end = |id| crate::deeper(|| within(id, room, context));
    let ends = end(subject)?.zip(end(object)?);
    ends.map(|(subject, object)| context.terms.triple_id([subject, predicate, object])).transpose()
}
