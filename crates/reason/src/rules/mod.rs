//! The user's rules. Both syntaxes are read into SPARQL's algebra, and `compile` makes Datalog of that.

mod compile;
mod expression;
mod swrl;

use std::sync::Arc;

pub use compile::Compiler;
use edgelore_sparql::algebra::{Pattern, Prologue, TriplePattern, Variable};
use edgelore_sparql::{ParseOptions, parse_rules};
use edgelore_store::{Id, Kind};
pub use swrl::read_swrl;

use crate::Result;
use crate::owl::Axiom;
use crate::owl::datatypes::DataRange;
use crate::terms::{Terms, short};

/// How much of its text stands for a rule without a name.
const NAME_LENGTH: usize = 200;

pub struct UserRule {
    /// For messages.
    pub name: Arc<str>,
    /// On one line.
    pub text: String,
    /// Or why it cannot be read.
    pub form: Result<Form, String>,
}

pub struct Form {
    pub prologue: Prologue,
    pub body: Pattern,
    /// Further conditions.
    pub ranges: Vec<(Variable, Arc<DataRange>)>,
    pub head: Vec<TriplePattern>,
}

impl UserRule {
    fn axiom(name: Option<String>, text: &str, form: Result<Form, String>) -> Axiom {
        // A comment would swallow what follows it on the same line.
        let lines = text.lines().map(str::trim).filter(|line| !line.is_empty() && !line.starts_with('#'));
        let text = lines.collect::<Vec<_>>().join(" ");
        let start = &text[..text.floor_char_boundary(NAME_LENGTH)];
        let name = name.unwrap_or_else(|| format!("`{start}{}`", if start.len() < text.len() { " ..." } else { "" }));
        Axiom::Rule(Arc::new(Self { name: name.into(), text, form }))
    }

    fn name_of(node: Id, terms: &Terms, parsing: &ParseOptions) -> Result<Option<String>> {
        (node.kind() == Kind::Iri).then(|| Ok(short(&terms.term(node)?, &parsing.prefixes))).transpose()
    }

    /// Those in the `rule:content` of a node.
    pub fn parse(node: Id, content: Id, terms: &Terms, parsing: &ParseOptions) -> Result<Vec<Axiom>> {
        let Some(content) = terms.literal(content)? else {
            return Ok(vec![Self::broken(node, "its rule:content is not a string".into(), terms, parsing)?]);
        };
        let name = Self::name_of(node, terms, parsing)?;
        Ok(match parse_rules(content.text(), parsing) {
            Ok((prologue, rules)) => rules
                .into_iter()
                .map(|rule| {
                    let name = rule.name.map(|iri| short(&iri.into(), &parsing.prefixes)).or(name.clone());
                    let form =
                        Form { prologue: prologue.clone(), body: rule.body, ranges: Vec::new(), head: rule.head };
                    Self::axiom(name, &rule.text, Ok(form))
                })
                .collect(),
            Err(error) => {
                let is_declaration = |line: &&str| {
                    line.trim().is_empty() || line.trim().starts_with("PREFIX") && line.trim().ends_with('>')
                };
                let text = content.text().lines().skip_while(is_declaration).collect::<Vec<_>>().join("\n");
                let problem = format!("in line {} of its text, {}", error.line(), error.message());
                vec![Self::axiom(name, &text, Err(problem))]
            }
        })
    }

    pub fn broken(node: Id, problem: String, terms: &Terms, parsing: &ParseOptions) -> Result<Axiom> {
        let name = short(&terms.term(node)?, &parsing.prefixes);
        Ok(Self::axiom(Some(name.clone()), &name, Err(problem)))
    }
}
