//! The operations of an update as text.

use edgelore_model::Iri;

use super::{Result, Writer};
use crate::algebra::{GraphTarget, Operation, Pattern, QuadPattern, TermPattern, Update};

/// The standard lets `INSERT DATA` have blank nodes too, but Virtuoso does not.
fn is_ground(template: &[QuadPattern]) -> bool {
    let is_fixed = |place: &TermPattern| place.variables().is_empty() && !matches!(place, TermPattern::BlankNode(_));
    template.iter().all(|quad| quad.triple.places().into_iter().chain(&quad.graph).all(is_fixed))
}

impl Writer<'_> {
    pub(super) fn update(&mut self, update: &Update) -> Result {
        for (index, operation) in update.operations.iter().enumerate() {
            self.put(if index == 0 { "" } else { " ;\n" });
            self.operation(operation)?;
        }
        Ok(())
    }

    fn operation(&mut self, operation: &Operation) -> Result {
        match operation {
            Operation::Modify { delete, insert, with, using, pattern } => {
                let has_no_pattern = **pattern == Pattern::Bgp(Vec::new()) && with.is_none() && using.is_none();
                let (word, only) = if delete.is_empty() { ("INSERT", insert) } else { ("DELETE", delete) };
                if has_no_pattern && (delete.is_empty() || insert.is_empty()) && is_ground(only) {
                    self.put(&format!("{word} DATA "));
                    return self.template(only);
                }
                for name in with.iter() {
                    self.named("WITH ", name);
                    self.new_line();
                }
                for (word, template) in [("DELETE ", delete), (" INSERT ", insert)] {
                    if !template.is_empty() || delete.is_empty() && word == " INSERT " {
                        self.put(if delete.is_empty() { word.trim_start() } else { word });
                        self.template(template)?;
                    }
                }
                self.dataset("USING", using.as_ref());
                self.put(" WHERE ");
                return self.group(pattern);
            }
            Operation::Load { source, into, silent } => {
                self.keyword("LOAD", *silent);
                self.named(" ", source);
                into.iter().for_each(|name| self.named(" INTO GRAPH ", name));
            }
            Operation::Clear { target, silent } | Operation::Drop { target, silent } => {
                self.keyword(if matches!(operation, Operation::Clear { .. }) { "CLEAR" } else { "DROP" }, *silent);
                match target {
                    GraphTarget::Graph(name) => self.named(" GRAPH ", name),
                    GraphTarget::Default => self.put(" DEFAULT"),
                    GraphTarget::Named => self.put(" NAMED"),
                    GraphTarget::All => self.put(" ALL"),
                }
            }
            Operation::Create { graph, silent } => {
                self.keyword("CREATE", *silent);
                self.named(" GRAPH ", graph);
            }
            Operation::Transfer { kind, from, to, silent } => {
                self.keyword(&format!("{kind:?}").to_uppercase(), *silent);
                for (before, graph) in [(" ", from), (" TO ", to)] {
                    match graph {
                        Some(name) => self.named(before, name),
                        None => self.put(&format!("{before}DEFAULT")),
                    }
                }
            }
        }
        Ok(())
    }

    fn keyword(&mut self, word: &str, is_silent: bool) {
        self.text.extend([word, if is_silent { " SILENT" } else { "" }]);
    }

    fn named(&mut self, before: &str, name: &Iri) {
        self.put(before);
        self.iri(name.as_str());
    }
}
