//! The values that pass between the parts of an expression.
//!
//! They are all ids. One that is neither inline nor at hand gets a private id, which lasts for one batch, so that the
//! dictionary is only consulted for a value that leaves the expression. A failure is [`Id::NONE`].

use std::hash::BuildHasher;
use std::sync::Arc;

use edgelore_model::value::{Number, write_instant_order_key, write_order_key};
use edgelore_model::{Term, TermRef};
use edgelore_store::{Id, KeyReader, Kind, inline};
use foldhash::quality::FixedState;

use crate::Result;
use crate::context::{Context, Require, Reservation};

enum Private {
    Term(Term),
    Number(Number),
    /// It has been given its real id.
    Settled(Id),
}

pub struct Values {
    pub context: Arc<Context>,
    private: Vec<Private>,
    bytes: usize,
    memory: Reservation,
    reader: KeyReader,
}

impl Values {
    pub fn new(context: &Arc<Context>) -> Self {
        Self {
            context: context.clone(),
            private: Vec::new(),
            bytes: 0,
            memory: context.fixed.reserve(),
            reader: KeyReader::default(),
        }
    }

    /// Ends the life of all private ids.
    pub fn clear(&mut self) {
        self.private.clear();
        self.bytes = 0;
    }

    fn keep(&mut self, value: Private) -> Id {
        self.private.push(value);
        Id::new(Kind::Private, self.private.len() as u64 - 1)
    }

    pub fn of_term(&mut self, term: Term) -> Result<Id> {
        if let Some(literal) = term.as_literal() {
            if let Some(id) = inline::encode(literal.as_ref()) {
                return Ok(id);
            }
            self.bytes += literal.text().len();
            if self.bytes > 1 << 20 {
                self.memory.require(self.bytes, "the text that it computes")?;
            }
        }
        Ok(self.keep(Private::Term(term)))
    }

    pub fn of_number(&mut self, number: Number) -> Id {
        number.as_integer().and_then(inline::integer).unwrap_or_else(|| self.keep(Private::Number(number)))
    }

    /// The id that the value has outside the expression.
    #[inline]
    pub fn settle(&mut self, id: Id) -> Result<Id> {
        if id.kind() != Kind::Private {
            return Ok(id);
        }
        let private = &mut self.private[id.payload() as usize];
        let settled = match private {
            Private::Term(term) => self.context.terms.id(term.as_ref())?,
            Private::Number(number) => self.context.terms.id(TermRef::Literal(number.to_literal().as_ref()))?,
            Private::Settled(id) => *id,
        };
        *private = Private::Settled(settled);
        Ok(settled)
    }

    #[inline]
    pub fn with_term<T>(&mut self, id: Id, read: impl FnOnce(TermRef<'_>) -> T) -> Result<T> {
        let id = match self.private(id) {
            Some(Private::Term(term)) => return Ok(read(term.as_ref())),
            Some(Private::Number(number)) => return Ok(read(TermRef::Literal(number.to_literal().as_ref()))),
            Some(Private::Settled(id)) => *id,
            None => id,
        };
        self.context.terms.with_term(id, &mut self.reader, read)
    }

    #[inline]
    fn private(&self, id: Id) -> Option<&Private> {
        (id.kind() == Kind::Private).then(|| &self.private[id.payload() as usize])
    }

    pub fn term(&mut self, id: Id) -> Result<Term> {
        match self.private(id) {
            Some(Private::Term(term)) => Ok(term.clone()),
            _ => self.with_term(id, |term| term.into_owned()),
        }
    }

    /// The value, if it is a number.
    #[inline]
    pub fn number(&mut self, id: Id) -> Result<Option<Number>> {
        match (id.kind(), self.private(id)) {
            (Kind::Integer, _) => Ok(inline::as_integer(id).map(Number::from)),
            (Kind::Decimal, _) => {
                Ok(inline::as_millionths(id).map(|n| Number::decimal(n as i64, inline::DECIMAL_SCALE)))
            }
            (_, Some(Private::Number(number))) => Ok(Some(number.clone())),
            (Kind::Typed | Kind::Private, _) => self.with_term(id, |term| match term {
                TermRef::Literal(literal) => Number::parse(literal),
                _ => None,
            }),
            _ => Ok(None),
        }
    }

    /// The effective boolean value.
    #[inline]
    pub fn truth(&mut self, id: Id) -> Result<Option<bool>> {
        match id.kind() {
            Kind::Boolean => Ok(Some(id == inline::TRUE)),
            Kind::None | Kind::Iri | Kind::BlankNode | Kind::Triple => Ok(None),
            _ => {
                let reading = self.context.functions.reading;
                self.with_term(id, |term| edgelore_functions::effective_boolean(term, reading))
            }
        }
    }

    /// A number that is the same for values that `=` finds equal, and seldom for others. `bytes` is working space.
    pub fn join_key(&mut self, id: Id, side: bool, bytes: &mut Vec<u8>) -> Result<Id> {
        bytes.clear();
        if id.is_none() {
            bytes.push(side.into());
        } else if let Some(number) = self.number(id)? {
            // A float equals every number that rounds to it. Adding zero makes one zero of two.
            bytes.extend((number.as_double() as f32 + 0.0).to_le_bytes());
        } else if id.kind().is_inline() || !self.with_term(id, |term| matches!(term, TermRef::Triple(_)))? {
            self.write_order_key(id, bytes)?;
        }
        Ok(Id::new(Kind::Integer, FixedState::default().hash_one(bytes.as_slice()) >> 4))
    }

    /// Appends bytes that sort as `ORDER BY` sorts the value, and of which none is the start of another.
    #[inline]
    pub fn write_order_key(&mut self, id: Id, out: &mut Vec<u8>) -> Result<()> {
        match id.kind() {
            Kind::None => out.push(0),
            Kind::Integer | Kind::Decimal => self.number(id)?.iter().for_each(|number| number.write_order_key(out)),
            _ if let Some(milliseconds) = inline::since_year_one(id) => write_instant_order_key(milliseconds, out),
            _ => self.with_term(id, |term| write_order_key(term, out))?,
        }
        Ok(())
    }
}
