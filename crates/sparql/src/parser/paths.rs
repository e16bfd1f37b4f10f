//! Property paths.

use super::{Parser, Result};
use crate::algebra::Path;

impl Parser<'_> {
    pub(super) fn path(&mut self) -> Result<Path> {
        self.separated("|", |parser| parser.separated("/", Self::path_step, Path::Sequence), Path::Alternative)
    }

    fn path_step(&mut self) -> Result<Path> {
        let is_inverse = self.scan.eat("^");
        let mut path = if self.scan.eat("(") {
            self.nested(|parser| parser.path().and_then(|path| parser.scan.expect(")").map(|()| path)))?
        } else if self.scan.eat("!") {
            self.negated_set()?
        } else {
            Path::Predicate(self.predicate_iri()?)
        };
        // The object may start with the same character, as in `:p ?o` and `:p +1`.
        let is_object = self.scan.clone().variable().is_some() || self.scan.clone().number().is_some();
        let repeats: [(_, fn(_) -> _); 3] = [("*", Path::ZeroOrMore), ("+", Path::OneOrMore), ("?", Path::ZeroOrOne)];
        if let Some((_, repeat)) = repeats.into_iter().find(|(symbol, _)| !is_object && self.scan.eat(symbol)) {
            path = repeat(Box::new(path));
            self.grow()?;
        }
        Ok(if is_inverse { Path::Inverse(Box::new(path)) } else { path })
    }

    fn negated_set(&mut self) -> Result<Path> {
        let (mut forward, mut backward) = (Vec::new(), Vec::new());
        if !self.scan.eat_empty("(", ")") {
            let is_list = self.scan.eat("(");
            loop {
                if self.scan.eat("^") { &mut backward } else { &mut forward }.push(self.predicate_iri()?);
                if !is_list || !self.scan.eat("|") {
                    break;
                }
            }
            if is_list {
                self.scan.expect(")")?;
            }
        }
        let inverse = |iris| Path::Inverse(Box::new(Path::Negated(iris)));
        Ok(match (forward.is_empty(), backward.is_empty()) {
            (_, true) => Path::Negated(forward),
            (true, false) => inverse(backward),
            (false, false) => Path::Alternative(vec![Path::Negated(forward), inverse(backward)]),
        })
    }
}
