//! Property paths, whose edges may each take several of the model's statements.

use edgelore_model::Iri;
use edgelore_sparql::algebra::{Expression, Path, Pattern, TermPattern, Variable};

use super::Rewriter;
use super::statements::Conjunction;
use crate::Result;
use crate::draft::*;

fn may_be_empty(path: &Path) -> bool {
    match path {
        Path::Predicate(_) | Path::Negated(_) => false,
        Path::ZeroOrMore(_) | Path::ZeroOrOne(_) => true,
        Path::Inverse(inner) | Path::OneOrMore(inner) => may_be_empty(inner),
        Path::Sequence(parts) => parts.iter().all(may_be_empty),
        Path::Alternative(parts) => parts.iter().any(may_be_empty),
    }
}

impl Rewriter<'_> {
    pub(super) fn path_pattern(&mut self, ends: [&TermPattern; 2], path: &Path) -> Result<Pattern> {
        let mut claims = Conjunction::default();
        let [subject, object] = [self.place(ends[0], &mut claims)?, self.place(ends[1], &mut claims)?];
        let is_anchor = |end: &TermPattern| !matches!(end, TermPattern::Variable(it) if !self.anchors.contains(it));
        let is_anchored =
            [&subject, &object].into_iter().any(is_anchor) || ends.into_iter().any(|end| inside(end).is_some());
        Ok(join([claims.pattern(self.counts_rows), self.path([&subject, &object], path, is_anchored)?]))
    }

    /// An empty path that `is_anchored` has an end which is a constant, or known to be a node of the data.
    fn path(&mut self, ends @ [subject, object]: [&TermPattern; 2], path: &Path, is_anchored: bool) -> Result<Pattern> {
        // Else it would also join each of the model's own nodes with itself.
        if (is_anchored || !may_be_empty(path)) && self.is_plain(path)? {
            let pattern = || Pattern::Path { subject: subject.clone(), path: path.clone(), object: object.clone() };
            return Ok(if let Path::Predicate(name) = path {
                bgp([[subject, &iri(name.as_str()), object]])
            } else {
                pattern()
            });
        }
        let variables = || ends.into_iter().flat_map(TermPattern::variables);
        crate::deeper(|| match path {
            Path::Predicate(name) => self.edge([subject, &iri(name.as_str()), object]),
            Path::Inverse(inner) => self.path([object, subject], inner, is_anchored),
            Path::Negated(names) => {
                let [predicate] = self.draft.fresh();
                let listed = names.iter().map(|name| Expression::Term(name.clone().into())).collect();
                let is_other = not(Expression::In(Box::new(value(&predicate)), listed));
                Ok(filtered(self.edge([subject, &predicate, object])?, vec![is_other]))
            }
            Path::Sequence(parts) => {
                let between = (1..parts.len()).map(|_| TermPattern::Variable(self.draft.variable()));
                let stops: Vec<_> = [subject.clone()].into_iter().chain(between).chain([object.clone()]).collect();
                let is_anchored = is_anchored || !may_be_empty(path);
                let legs =
                    stops.windows(2).zip(parts).map(|(leg, part)| self.path([&leg[0], &leg[1]], part, is_anchored));
                Ok(join(legs.collect::<Result<Vec<_>>>()?))
            }
            Path::Alternative(parts) => {
                Ok(union(parts.iter().map(|part| self.path(ends, part, is_anchored)).collect::<Result<_>>()?))
            }
            Path::ZeroOrOne(inner) => {
                Ok(distinct(union(vec![self.empty(ends)?, self.path(ends, inner, is_anchored)?]), variables()))
            }
            Path::ZeroOrMore(inner) | Path::OneOrMore(inner) if may_be_empty(path) && !is_anchored => {
                let longer = if self.is_plain(inner)? && !may_be_empty(inner) {
                    self.path(ends, &Path::OneOrMore(inner.clone()), false)
                } else {
                    self.reach(ends, inner, false)
                };
                Ok(distinct(union(vec![self.empty(ends)?, longer?]), variables()))
            }
            Path::ZeroOrMore(inner) | Path::OneOrMore(inner) => self.reach(ends, inner, may_be_empty(path)),
        })
    }

    /// Whether each of its edges is one statement, and each such statement is an edge.
    fn is_plain(&self, path: &Path) -> Result<bool> {
        let is_plain = |name: &Iri| {
            let [subject, object] = self.draft.fresh();
            Ok(matches!(self.statement(&triple([&subject, &iri(name.as_str()), &object]))?.0, Pattern::Bgp(_)))
        };
        match path {
            Path::Predicate(name) => is_plain(name),
            Path::Negated(_) => Ok(false),
            Path::Inverse(inner) | Path::ZeroOrMore(inner) | Path::OneOrMore(inner) | Path::ZeroOrOne(inner) => {
                self.is_plain(inner)
            }
            Path::Sequence(parts) | Path::Alternative(parts) => {
                parts.iter().try_fold(true, |all, part| Ok(all && self.is_plain(part)?))
            }
        }
    }

    fn edge(&self, places: [&TermPattern; 3]) -> Result<Pattern> {
        let triple = triple(places);
        let (pattern, may_repeat) = self.statement(&triple)?;
        Ok(if may_repeat && self.counts_rows { distinct(pattern, triple.variables()) } else { pattern })
    }

    fn reach(&mut self, [subject, object]: [&TermPattern; 2], step: &Path, may_skip: bool) -> Result<Pattern> {
        let ends: [Variable; 2] = std::array::from_fn(|_| self.draft.variable());
        let counts_rows = std::mem::replace(&mut self.counts_rows, false);
        let edges = self.path(ends.clone().map(TermPattern::Variable).each_ref(), step, false);
        self.counts_rows = counts_rows;
        Ok(Pattern::Reach { subject: subject.clone(), object: object.clone(), edges: Box::new(edges?), ends, may_skip })
    }

    /// The path of no edges, perhaps with repeats.
    fn empty(&self, [subject, object]: [&TermPattern; 2]) -> Result<Pattern> {
        let nodes = |node: &TermPattern| -> Result<Pattern> {
            let [predicate, other] = self.draft.fresh();
            let sides = [[node, &predicate, &other], [&other, &predicate, node]];
            Ok(union(sides.into_iter().map(|side| Ok(self.statement(&triple(side))?.0)).collect::<Result<_>>()?))
        };
        Ok(match (subject, object) {
            _ if subject == object && subject.variables().is_empty() => join([]),
            _ if subject == object => nodes(subject)?,
            (TermPattern::Variable(variable), other) | (other, TermPattern::Variable(variable)) => {
                extended(if other.variables().is_empty() { join([]) } else { nodes(other)? }, variable, value(other))
            }
            _ if subject.variables().is_empty() && object.variables().is_empty() => nothing(),
            _ => {
                let same = call(edgelore_model::Function::SameTerm, [value(subject), value(object)]);
                filtered(join([nodes(subject)?, nodes(object)?]), vec![same])
            }
        })
    }
}
