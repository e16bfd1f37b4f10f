//! Triple patterns and quoted patterns.

use edgelore_model::Function;
use edgelore_model::vocab::stardog::CONTEXT_ALL;
use edgelore_sparql::algebra::{Expression, Pattern, TermPattern, TriplePattern, Variable};

use super::Rewriter;
use crate::draft::*;
use crate::{Result, vocab};

/// Patterns that are joined.
#[derive(Default)]
pub struct Conjunction {
    parts: Vec<Pattern>,
    /// The variables of the original, and those of its claims.
    variables: Vec<Variable>,
    claimed: Vec<(TermPattern, TriplePattern)>,
    may_repeat: bool,
}

impl Conjunction {
    pub fn push(&mut self, part: Pattern) {
        self.parts.push(part);
    }

    pub fn pattern(self, counts_rows: bool) -> Pattern {
        // A filter on a part's own variables may as well follow them all, which lets the triples be one group.
        let (mut conditions, mut parts) = (Vec::new(), Vec::new());
        for part in self.parts {
            match part {
                Pattern::Filter { inner, condition } => {
                    conditions.push(condition);
                    parts.push(*inner);
                }
                part => parts.push(part),
            }
        }
        parts.sort_by_key(|part| !matches!(part, Pattern::Bgp(_)));
        let joined = filtered(join(parts), conditions);
        if self.may_repeat && counts_rows { distinct(joined, &self.variables) } else { joined }
    }
}

impl Rewriter<'_> {
    pub(super) fn triples(&mut self, triples: &[TriplePattern]) -> Result<Pattern> {
        let (mut all, mut stated) = (Conjunction::default(), Vec::new());
        for triple in triples {
            match (text_of(&triple.predicate), inside(&triple.object)) {
                (Some(vocab::REIFIES), Some(reified)) => {
                    let (id, reified) = (self.place(&triple.subject, &mut all)?, self.places(&reified, &mut all)?);
                    self.add_named_claim(id, reified, &mut all)?;
                }
                (Some(vocab::REIFIES), None) if let TermPattern::Variable(term) = &triple.object => {
                    let (mut own, any) = (Conjunction::default(), crate::draft::triple(self.draft.fresh().each_ref()));
                    let (id, made) = (self.place(&triple.subject, &mut all)?, self.expression(&value(&quoted(&any)))?);
                    self.add_named_claim(id, any, &mut own)?;
                    all.may_repeat |= own.may_repeat;
                    all.variables.push(term.clone());
                    all.push(extended(own.pattern(false), term, made));
                }
                _ => stated.push(self.places(triple, &mut all)?),
            }
        }
        // A claim in another graph would not assert it in this one.
        let is_implied = self.target.modelling.asserts() && !self.looks_everywhere();
        for triple in stated {
            if !(is_implied && all.claimed.iter().any(|(_, claimed)| *claimed == triple)) {
                let (pattern, may_repeat) = self.statement(&triple)?;
                all.may_repeat |= may_repeat;
                all.push(pattern);
            }
        }
        Ok(all.pattern(self.counts_rows))
    }

    pub(crate) fn places(&mut self, triple: &TriplePattern, all: &mut Conjunction) -> Result<TriplePattern> {
        let [subject, predicate, object] = triple.places().map(|place| self.place(place, all));
        Ok(TriplePattern::new(subject?, predicate?, object?))
    }

    /// What stands for `place` in the model's statements. The claim of a quoted pattern is added to `all`.
    pub(crate) fn place(&mut self, place: &TermPattern, all: &mut Conjunction) -> Result<TermPattern> {
        if let TermPattern::Variable(variable) = place {
            if let Some((_, term)) = self.target.parameters.iter().find(|(name, _)| name == variable) {
                return self.place(&TermPattern::Term(term.clone()), all);
            }
            all.variables.push(variable.clone());
        }
        let Some(written) = inside(place) else { return Ok(place.clone()) };
        let triple = crate::deeper(|| self.places(&written, all))?;
        if self.quotes_directly {
            return Ok(quoted(&triple));
        }
        let variable =
            self.claims.entry((written, self.graph.clone())).or_insert_with(|| self.draft.variable()).clone();
        all.variables.push(variable.clone());
        self.add_claim(TermPattern::Variable(variable.clone()), triple, all)?;
        Ok(TermPattern::Variable(variable))
    }

    /// The pattern for a claim of what is `written`, with the identifier `variable`.
    pub(super) fn claim_of(&mut self, variable: &Variable, written: &TriplePattern) -> Result<Pattern> {
        let mut all = Conjunction { variables: vec![variable.clone()], ..Conjunction::default() };
        let triple = self.places(written, &mut all)?;
        self.add_claim(TermPattern::Variable(variable.clone()), triple, &mut all)?;
        Ok(all.pattern(self.counts_rows))
    }

    /// The same where no statement need speak of the claim.
    fn add_named_claim(&self, id: TermPattern, triple: TriplePattern, all: &mut Conjunction) -> Result {
        let (TermPattern::Variable(variable), true) = (&id, self.encoding.holds().quotes) else {
            return self.add_claim(id, triple, all);
        };
        all.push(filtered(self.claim(&id, &triple)?, self.is_real(variable)?));
        all.claimed.push((id, triple));
        Ok(())
    }

    /// A quoted triple that only links to identifiers, or that nothing speaks of any more, is no claim itself.
    pub(super) fn is_real(&self, id: &Variable) -> Result<Vec<Expression>> {
        if !self.encoding.holds().quotes {
            return Ok(Vec::new());
        }
        let is_term = call(Function::IsTriple, [Expression::Variable(id.clone())]);
        Ok(vec![Expression::Or(vec![not(is_term), exists(self.mentions_of(id)?)])])
    }

    fn add_claim(&self, id: TermPattern, triple: TriplePattern, all: &mut Conjunction) -> Result {
        let claim = (id, triple);
        if !all.claimed.contains(&claim) {
            let pattern = self.claim(&claim.0, &claim.1)?;
            all.may_repeat |=
                pattern.parts().any(|part| matches!(part, Pattern::Union(_))) && !self.encoding.holds().quotes;
            all.push(pattern);
            all.claimed.push(claim);
        }
        Ok(())
    }

    /// Metadata may be in another graph than its claim.
    fn looks_everywhere(&self) -> bool {
        let has_graphs = self.target.site.stored().is_some_and(|stored| stored.has_named_graphs());
        has_graphs && !self.encoding.holds().claims_are_graphs
    }

    pub(super) fn claim(&self, id: &TermPattern, triple: &TriplePattern) -> Result<Pattern> {
        let branches = union(self.forms(id, triple)?.into_iter().map(Form::pattern).collect());
        Ok(in_graph(self.looks_everywhere().then(|| iri(CONTEXT_ALL)), branches))
    }

    /// The ways in which the active graph may speak of the claim `id`: in a statement, or within another claim.
    pub(super) fn mentions_of(&self, id: &Variable) -> Result<Pattern> {
        let (variable, [key, other, predicate, end]) = (self.draft.variable(), self.draft.fresh());
        let ([id, outer], mut ways) = ([id, &variable].map(|it| TermPattern::Variable(it.clone())), Vec::new());
        for statement in [triple([&id, &key, &other]), triple([&other, &key, &id])] {
            ways.push(self.statement(&statement)?.0);
            match self.encoding.holds().quotes {
                true => ways.push(Pattern::Quoted {
                    variable: variable.clone(),
                    triple: Box::new(statement.clone()),
                    must_occur: true,
                }),
                false => ways.extend(self.forms(&outer, &statement)?.into_iter().map(Form::pattern)),
            }
            for around in
                [[&outer, &predicate, &end], [&end, &predicate, &outer]].into_iter().filter(|_| self.looks_everywhere())
            {
                ways.push(join([self.claim(&outer, &statement)?, self.statement(&triple(around))?.0]));
            }
        }
        Ok(union(ways))
    }

    /// All ways in which `id` may be a claim of `triple`.
    pub(crate) fn forms(&self, id: &TermPattern, triple: &TriplePattern) -> Result<Vec<Form>> {
        let mut forms = self.encoding.forms(&self.draft, id, triple)?;
        for link in self.group_links()? {
            let [member] = self.draft.fresh();
            let of_member = self.encoding.forms(&self.draft, &member, triple)?.into_iter();
            forms.extend(of_member.map(|form| Form::of([[&member, &iri(link), id]]).with(form.pattern())));
        }
        Ok(forms)
    }

    pub(crate) fn group_links(&self) -> Result<Vec<&'static str>> {
        let is_written = self.encoding.shape().is_some_and(|shape| !shape.shares);
        self.target.site.among(self.encoding.holds().group_links(), usize::from(is_written))
    }

    /// The pattern for the asserted statements that match, and whether it may give one more than once.
    pub(crate) fn statement(&self, triple: &TriplePattern) -> Result<(Pattern, bool)> {
        let mut hiding = Hiding { draft: &self.draft, triple, conditions: Vec::new(), hides_all: false };
        self.encoding.hide(&mut hiding)?;
        let links = self.group_links()?;
        hiding.predicates(&links, links.len())?;
        let plain = match hiding.hides_all {
            true => nothing(),
            false => filtered(Pattern::Bgp(vec![triple.clone()]), hiding.conditions),
        };
        let others = match self.encoding.holds().claims_are_graphs {
            // Here the default graph is made the merge of all.
            true if self.target.site.stored().is_some() || hiding.hides_all => Vec::new(),
            true => vec![in_graph(self.draft.fresh::<1>().into_iter().next(), plain.clone())],
            false if self.target.modelling.asserts() => {
                self.encoding.asserting_forms(&self.draft, triple)?.into_iter().map(Form::pattern).collect()
            }
            false => Vec::new(),
        };
        let may_repeat = !others.is_empty();
        Ok((union([plain].into_iter().chain(others).collect()), may_repeat))
    }
}
