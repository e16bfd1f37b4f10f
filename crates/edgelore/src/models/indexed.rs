//! Spatial functions and search over a model. They read statements themselves, where no rewrite reaches, so they are given
//! those that only a claim asserts. What that cannot put right is refused.

use std::sync::Arc;

use edgelore_engine::{Answer, Options, Source};
use edgelore_model::vocab::{SHAPE_PREDICATES, geo, geof, stardog};
use edgelore_model::{Iri, Term};
use edgelore_reify::rewrite::{self, Target};
use edgelore_sparql::algebra::{Expression, Pattern, QueryForm, TermPattern, Variable};
use edgelore_sparql::{ParseOptions, parse_query};
use edgelore_store::{Id, Patch, Relation, Row};

use crate::{Error, Result};

fn calls(pattern: &Pattern) -> impl Iterator<Item = &Iri> {
    pattern.parts().filter_map(|part| if let Pattern::Call { name, .. } = part { Some(name) } else { None })
}

/// Whether it has a spatial function of either kind.
pub fn is_spatial(pattern: &Pattern) -> bool {
    let expressions = pattern.parts().flat_map(Pattern::expressions).flat_map(Expression::parts);
    let functions = expressions.filter_map(|it| if let Expression::Custom(name, _) = it { Some(name) } else { None });
    calls(pattern)
        .chain(functions)
        .any(|name| [geof::NAMESPACE, geo::NAMESPACE].iter().any(|it| name.as_str().starts_with(it)))
}

/// Fails if `pattern` searches, which would tell the wanted properties by the model's own predicates.
pub fn check_no_search(pattern: &Pattern, target: Target<'_>) -> Result<()> {
    let is_service = |part: &Pattern| matches!(part, Pattern::Service { name: TermPattern::Term(Term::Iri(name)), .. } if name.as_str() == stardog::SEARCH_SERVICE);
    let searches = calls(pattern).any(|name| [stardog::TEXT_MATCH, stardog::SEARCH_SERVICE].contains(&name.as_str()));
    if !(searches || pattern.parts().any(is_service)) || target.is_native()? {
        return Ok(());
    }
    Err(Error::Unsupported(format!(
        "over the model {}, search cannot keep to search.index.properties.included or .excluded; clear those options, and \
         name the property in a pattern",
        target.modelling.model
    )))
}

/// The statements that claims assert and that are not stored as such.
pub struct Claimed<'a> {
    pub target: Target<'a>,
    pub source: Arc<dyn Source>,
    pub options: &'a Options,
}

impl Claimed<'_> {
    /// Those that give nodes their shapes.
    pub fn shapes(&self) -> Result<Vec<Patch>> {
        let rows = SHAPE_PREDICATES.iter().map(|name| self.rows(name)).collect::<Result<Vec<_>>>()?.concat();
        let (is_empty, mut patch) = (rows.is_empty(), Patch::default());
        patch.change(Vec::new(), rows, &self.options.cancel)?;
        Ok(if is_empty { Vec::new() } else { vec![patch] })
    }

    /// Fails if there are any for one of GeoSPARQL's properties that `pattern` computes, beside its stored statements.
    pub fn check_relations(&self, pattern: &Pattern) -> Result<()> {
        for name in calls(pattern).filter(|name| name.as_str().starts_with(geo::NAMESPACE)) {
            if !self.rows(name.as_str())?.is_empty() {
                return Err(Error::Unsupported(format!(
                    "over the model {}, {name} cannot be computed while some of its statements have metadata; turn \
                     spatial.query.rewrite off, and use the function in geof",
                    self.target.modelling.model
                )));
            }
        }
        Ok(())
    }

    fn rows(&self, predicate: &str) -> Result<Vec<Row>> {
        let (data, mut rows) = (self.source.dictionary(), Vec::new());
        // Where graphs are the claims, every claim's triple is stored.
        let may_lack = self.target.modelling.asserts() && self.target.check_graphs().is_ok();
        let Some(id) = data.id_of(Term::from(Iri::new_unchecked(predicate)).as_ref())?.filter(|_| may_lack) else {
            return Ok(rows);
        };
        let claim = format!("?claim <http://www.w3.org/1999/02/22-rdf-syntax-ns#reifies> <<( ?s <{predicate}> ?o )>>");
        // A SELECT would show identifiers as triple terms.
        let question = parse_query(
            &format!("ASK {{ {{ {claim} }} UNION {{ GRAPH ?g {{ {claim} }} }} }}"),
            &ParseOptions::default(),
        )?;
        let mut query = rewrite::query(&question, Target::new(self.target.modelling, self.target.site, &[]))?;
        let variables = ["s", "o", "g"].map(Variable::new).into();
        (query.form, query.pattern) =
            (QueryForm::Select, Pattern::Project { inner: Box::new(query.pattern), variables });
        let options = Options { bindings: Vec::new(), dataset: None, all_graphs: false, ..self.options.clone() };
        let Answer::Solutions(mut solutions) = edgelore_engine::execute(&query, self.source.clone(), &options)? else {
            return Ok(rows);
        };
        while let Some(page) = solutions.next_page()? {
            page.for_each_row(|cells| {
                let id_at = |place: usize| cells[place].map_or(Ok(Some(Id::NONE)), |term| data.id_of(term));
                if let (Some(subject), Some(object), Some(graph)) = (id_at(0)?, id_at(1)?, id_at(2)?) {
                    let pattern = [Some(subject), Some(id), Some(object), Some(graph).filter(|it| !it.is_none())];
                    let is_stored = data.matches(Relation::of_graph(graph), pattern)?.next().transpose()?.is_some();
                    rows.extend((!is_stored).then_some([subject, id, object, graph]));
                }
                Ok::<_, Error>(())
            })?;
        }
        rows.sort_unstable();
        rows.dedup();
        Ok(rows)
    }
}
