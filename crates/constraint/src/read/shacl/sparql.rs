//! SHACL-SPARQL: constraints that are queries, and the user's own constraint components.

use edgelore_model::vocab::owl;
use edgelore_model::{Iri, Term};
use edgelore_sparql::algebra::{Pattern, Query, QueryForm, Variable};
use edgelore_sparql::parse_query;

use super::Reader;
use crate::Result;
use crate::document::sh;
use crate::read::{MOST_DEPTH, part, spine};
use crate::shape::{Check, Part, Shape, Sparql};

/// What `$shapesGraph` is bound to.
const SHAPES_GRAPH: &str = "urn:edgelore:icv:shapes";

impl<'a> Reader<'a> {
    pub(super) fn sparql_constraint(&self, node: &'a Term, shape: &Shape) -> Result<Option<Part>> {
        if self.is_on(node, "deactivated")? {
            return Ok(None);
        } else if self.single(node, "select")?.is_none() {
            return self.refuse("a value of sh:sparql has no sh:select");
        }
        let sparql = Sparql { source: Some(node.clone()), ..self.validator(node, shape, Vec::new())? };
        Ok(Some(part("SPARQL", "sh:sparql".into(), Check::Sparql(Box::new(sparql)))))
    }

    /// One check for each component whose mandatory parameters a shape has, and each choice among their values.
    pub(super) fn components_of(&self, node: &Term, shape: &Shape) -> Result<Vec<Part>> {
        let mut parts = Vec::new();
        for &component in self.components.iter().filter(|it| it.as_iri().and_then(sh).is_none()) {
            let mut choices = vec![Vec::new()];
            for parameter in self.document.values(component, "parameter") {
                let Some(Term::Iri(path)) = self.single(parameter, "path")? else {
                    return self
                        .refuse(format!("a parameter of {} has no property as sh:path", self.shapes.short(component)));
                };
                let variable = Variable::new(path.as_str().rsplit(['#', '/', ':']).next().unwrap_or_default());
                let values = self.document.objects(node, path.as_str());
                if choices.len() * values.len() > MOST_DEPTH * MOST_DEPTH {
                    return self.refuse("the values of a component's parameters make too many combinations");
                } else if !values.is_empty() || !self.is_on(parameter, "optional")? {
                    let longer = |choice: &Vec<_>| {
                        values
                            .iter()
                            .map(|&it| [choice.clone(), vec![(variable.clone(), it.clone())]].concat())
                            .collect::<Vec<_>>()
                    };
                    choices = choices.iter().flat_map(longer).collect();
                }
            }
            for choice in choices.into_iter().filter(|choice| !choice.is_empty()) {
                let own =
                    self.single(component, if shape.way.stays() { "nodeValidator" } else { "propertyValidator" })?;
                let (Some(validator), Term::Iri(name)) = (own.or(self.single(component, "validator")?), component)
                else {
                    return self.refuse(format!(
                        "{} has no IRI, or no validator for this kind of shape",
                        self.shapes.short(component)
                    ));
                };
                let mut sparql = self.validator(validator, shape, choice)?;
                if sparql.messages.is_empty() {
                    sparql.messages = self.messages(component)?;
                }
                parts.push(Part {
                    component: name.clone(),
                    text: self.shapes.short(component),
                    check: Check::Sparql(Box::new(sparql)),
                });
            }
        }
        Ok(parts)
    }

    fn validator(&self, node: &Term, shape: &Shape, mut bindings: Vec<(Variable, Term)>) -> Result<Sparql> {
        let (text, form) = match (self.single(node, "select")?, self.single(node, "ask")?) {
            (Some(text), None) => (self.literal("select", text)?.text(), QueryForm::Select),
            (None, Some(text)) => (self.literal("ask", text)?.text(), QueryForm::Ask),
            _ => return self.refuse("a validator needs either sh:select or sh:ask"),
        };
        let text = match shape.way.stays() {
            true => text.to_owned(),
            false => text.replace("$PATH", &shape.way.text(&|it| self.shapes.constants[it].to_string())),
        };
        let mut parsing = self.parsing.clone();
        let (mut sources, mut next) = (self.document.values(node, "prefixes"), 0);
        while let Some(&source) = sources.get(next) {
            next += 1;
            for declaration in self.document.values(source, "declare") {
                let [prefix, namespace] = ["prefix", "namespace"].map(|name| self.single(declaration, name));
                let Some((Term::Literal(prefix), Term::Literal(namespace))) = prefix?.zip(namespace?) else {
                    return self.refuse("sh:declare needs the literals sh:prefix and sh:namespace");
                };
                parsing.prefixes.insert(prefix.text(), namespace.text());
            }
            let imported = self.document.objects(source, &format!("{}imports", owl::NAMESPACE));
            sources.extend(imported.into_iter().filter(|it| !sources.contains(it)).collect::<Vec<_>>());
        }
        let query = parse_query(&text, &parsing)
            .or_else(|error| self.refuse(format!("in line {} of its query, {}", error.line(), error.message())))?;
        let mut required: Vec<_> = bindings.iter().map(|(variable, _)| variable.clone()).collect();
        required.extend(["this", "value"].into_iter().take(1 + usize::from(form == QueryForm::Ask)).map(Variable::new));
        bindings.push((Variable::new("shapesGraph"), Iri::new_unchecked(SHAPES_GRAPH).into()));
        bindings.extend(shape.node.clone().map(|node| (Variable::new("currentShape"), node)));
        match objection(&query, &required, &bindings) {
            _ if query.form != form => self.refuse("sh:select needs a SELECT, and sh:ask an ASK"),
            Some(problem) => self.refuse(problem),
            None => Ok(Sparql { query, bindings, source: None, messages: self.messages(node)? }),
        }
    }
}

/// Why variables cannot be given values before a query runs. The `required` ones must pass through its subqueries.
fn objection(query: &Query, required: &[Variable], others: &[(Variable, Term)]) -> Option<String> {
    let is_given = |variable| required.contains(variable) || others.iter().any(|(other, _)| other == variable);
    if query.dataset.is_some() {
        return Some("its query may not have FROM; the graphs are those that are validated".into());
    }
    spine(&query.pattern).parts().find_map(|part| match part {
        Pattern::Minus { .. } | Pattern::Values { .. } | Pattern::Service { .. } => {
            Some("SHACL does not allow MINUS, VALUES or SERVICE in its query".into())
        }
        Pattern::Extend { variable, .. } if is_given(variable) => {
            Some(format!("its query may not assign to ${}", variable.name()))
        }
        Pattern::Project { variables, .. } => required
            .iter()
            .find(|it| !variables.contains(it))
            .map(|it| format!("a subquery must select ${}", it.name())),
        _ => None,
    })
}
