//! SHACL's validation report.

use edgelore_model::vocab::rdf;
use edgelore_model::{BlankNode, Iri, Literal, Term, Triple};

use crate::document::{SH, sh};
use crate::{Shapes, Violation};

fn named(name: &str) -> Iri {
    Iri::new_unchecked([SH, name].concat())
}

impl Shapes {
    /// The report with these results. Those of a shape without messages get one that says what is wrong.
    pub fn report(&self, violations: &[Violation]) -> Vec<Triple> {
        let (report, rdf_type) = (BlankNode::new_unchecked("sh-report"), Iri::new_unchecked(rdf::TYPE));
        let results: Vec<_> =
            (1..=violations.len()).map(|number| BlankNode::new_unchecked(format!("sh-result-{number}"))).collect();
        let mut triples = vec![
            Triple::new(report.clone(), rdf_type.clone(), named("ValidationReport")),
            Triple::new(report.clone(), named("conforms"), Literal::from(violations.is_empty())),
        ];
        triples.extend(results.iter().map(|result| Triple::new(report.clone(), named("result"), result.clone())));
        for (violation, result) in violations.iter().zip(results) {
            let mut paths = Vec::new();
            let parts = [
                ("resultSeverity", Some(violation.severity.clone().into())),
                ("sourceShape", self.all[violation.origin.2].node.clone()),
                ("sourceConstraint", violation.source.clone()),
                ("sourceConstraintComponent", Some(violation.component.clone().into())),
                ("focusNode", violation.focus.clone()),
                ("resultPath", violation.path.as_ref().map(|path| self.copy(path, &mut paths))),
                ("value", violation.value.clone()),
            ];
            let own = violation.messages.is_empty().then(|| Literal::string(violation.to_string()));
            let messages =
                violation.messages.iter().cloned().chain(own).map(|message| ("resultMessage", Some(message.into())));
            triples.push(Triple::new(result.clone(), rdf_type.clone(), named("ValidationResult")));
            triples.extend(
                parts
                    .into_iter()
                    .chain(messages)
                    .filter_map(|(name, value)| Some(Triple::new(result.clone(), named(name), value?))),
            );
            triples.append(&mut paths);
        }
        triples
    }

    /// Each result has a path of its own, without shared nodes.
    fn copy(&self, path: &Term, triples: &mut Vec<Triple>) -> Term {
        if !matches!(path, Term::BlankNode(_)) {
            return path.clone();
        }
        let (node, is_list) = (BlankNode::fresh(), !self.document.objects(path, rdf::FIRST).is_empty());
        let is_part = |it: &&Triple| {
            if is_list { [rdf::FIRST, rdf::REST].contains(&it.predicate.as_str()) } else { sh(&it.predicate).is_some() }
        };
        for Triple { predicate, object, .. } in self.document.about(path).filter(is_part) {
            let object = crate::deeper(|| self.copy(object, triples));
            triples.push(Triple::new(node.clone(), predicate.clone(), object));
        }
        node.into()
    }
}
