//! Which variables a pattern binds, and which an expression reads.

use std::collections::HashSet;

use crate::algebra::{Expression, Pattern, TermPattern, TriplePattern, Variable};

enum Part<'a> {
    Pattern(&'a Pattern),
    Place(&'a TermPattern),
    Variable(&'a Variable),
}

fn places(triple: &TriplePattern) -> [Part<'_>; 3] {
    triple.places().map(Part::Place)
}

impl Pattern {
    /// The variables that `SELECT *` would give, in order of first appearance.
    pub fn in_scope_variables(&self) -> Vec<Variable> {
        let (mut found, mut seen, mut pending) = (Vec::new(), HashSet::new(), vec![Part::Pattern(self)]);
        while let Some(part) = pending.pop() {
            let start = pending.len();
            match part {
                Part::Variable(variable) | Part::Place(TermPattern::Variable(variable)) => {
                    found.extend((!variable.is_hidden() && seen.insert(variable)).then(|| variable.clone()));
                }
                Part::Place(TermPattern::Triple(triple)) => pending.extend(places(triple)),
                Part::Place(_) => {}
                Part::Pattern(pattern) => pattern.push_parts(&mut pending),
            }
            pending[start..].reverse();
        }
        found
    }

    /// Variables that every solution binds, hidden ones too. There may be more.
    pub fn certain_variables(&self) -> HashSet<&Variable> {
        crate::deeper(|| match self {
            Self::Bgp(_) | Self::Path { .. } | Self::Quoted { .. } | Self::Reach { .. } => {
                self.own_variables().into_iter().collect()
            }
            Self::Call { .. } | Self::Service { silent: true, .. } => HashSet::new(),
            Self::Join(parts) => parts.iter().flat_map(Self::certain_variables).collect(),
            Self::Union(parts) => parts.iter().map(Self::certain_variables).reduce(|a, b| &a & &b).unwrap_or_default(),
            Self::Graph { name, inner } => inner.certain_variables().into_iter().chain(name.variables()).collect(),
            Self::Values { variables, rows } => {
                let is_full = |(column, _): &(usize, _)| rows.iter().all(|row| row[*column].is_some());
                variables.iter().enumerate().filter(is_full).map(|(_, variable)| variable).collect()
            }
            Self::Project { inner, variables } | Self::Group { inner, keys: variables, .. } => {
                &inner.certain_variables() & &variables.iter().collect()
            }
            Self::LeftJoin { left: inner, .. }
            | Self::Minus { left: inner, .. }
            | Self::Filter { inner, .. }
            | Self::Extend { inner, .. }
            | Self::BindTriple { inner, .. }
            | Self::OrderBy { inner, .. }
            | Self::Distinct(inner)
            | Self::Reduced(inner)
            | Self::Slice { inner, .. }
            | Self::Service { inner, .. } => inner.certain_variables(),
        })
    }

    /// Those that it names itself, rather than through a pattern within it. Hidden ones and repeats are among them.
    pub fn own_variables(&self) -> Vec<&Variable> {
        let (mut parts, mut found) = (Vec::new(), Vec::new());
        self.push_parts(&mut parts);
        for part in parts {
            match part {
                Part::Variable(variable) => found.push(variable),
                Part::Place(place) => found.extend(place.variables()),
                Part::Pattern(_) => {}
            }
        }
        if let Self::Service { name, .. } = self {
            found.extend(name.variables());
        }
        found.into_iter().chain(self.expressions().into_iter().flat_map(Expression::all_variables)).collect()
    }

    /// Adds, in written order, the parts whose variables are in scope after it.
    fn push_parts<'a>(&'a self, parts: &mut Vec<Part<'a>>) {
        match self {
            Self::Bgp(triples) => parts.extend(triples.iter().flat_map(places)),
            Self::Quoted { variable, triple, .. } => {
                parts.extend(places(triple).into_iter().chain([Part::Variable(variable)]))
            }
            Self::Path { subject, object, .. } | Self::Reach { subject, object, .. } => {
                parts.extend([subject, object].map(Part::Place))
            }
            Self::Call { subjects, objects, .. } => parts.extend(subjects.iter().chain(objects).map(Part::Place)),
            Self::Join(patterns) | Self::Union(patterns) => parts.extend(patterns.iter().map(Part::Pattern)),
            Self::LeftJoin { left, right, .. } => parts.extend([Part::Pattern(left), Part::Pattern(right)]),
            Self::Graph { name, inner } => parts.extend([Part::Place(name), Part::Pattern(inner)]),
            Self::Extend { inner, variable, .. } => parts.extend([Part::Pattern(inner), Part::Variable(variable)]),
            Self::BindTriple { inner, variable, triple } => {
                parts
                    .extend([Part::Pattern(inner)].into_iter().chain(places(triple)).chain([Part::Variable(variable)]));
            }
            Self::Values { variables, .. } | Self::Project { variables, .. } | Self::Group { keys: variables, .. } => {
                parts.extend(variables.iter().map(Part::Variable));
            }
            Self::Filter { inner, .. }
            | Self::Minus { left: inner, .. }
            | Self::OrderBy { inner, .. }
            | Self::Distinct(inner)
            | Self::Reduced(inner)
            | Self::Slice { inner, .. }
            | Self::Service { inner, .. } => parts.push(Part::Pattern(inner)),
        }
    }
}

impl Expression {
    /// The variables that it reads outside `EXISTS`, hidden ones left out.
    pub fn variables(&self) -> Vec<&Variable> {
        self.all_variables().filter(|variable| !variable.is_hidden()).collect()
    }

    /// The same with the hidden ones.
    pub fn all_variables(&self) -> impl Iterator<Item = &Variable> {
        self.parts().filter_map(|part| match part {
            Self::Variable(variable) | Self::Bound(variable) => Some(variable),
            _ => None,
        })
    }
}
