//! Axioms as people read them: the predicates of RDF between class expressions in the Manchester syntax.

use edgelore_model::{Literal, Prefixes};
use edgelore_store::Id;

use super::datatypes::DataRange;
use super::{Axiom, Bound, Class, Role, Stated};
use crate::Result;
use crate::terms::{Terms, short, short_triple};

pub struct Writer<'a> {
    pub terms: &'a Terms,
    pub prefixes: &'a Prefixes,
}

fn joined<T>(items: &[T], between: &str, text: impl Fn(&T) -> Result<String>) -> Result<String> {
    Ok(items.iter().map(text).collect::<Result<Vec<_>>>()?.join(between))
}

impl Writer<'_> {
    pub fn name(&self, id: Id) -> Result<String> {
        Ok(short(&self.terms.term(id)?, self.prefixes))
    }

    pub fn stated(&self, stated: &Stated) -> Result<String> {
        let (class, role) = (|class: &Class| self.class(class), |role: &Role| self.role(*role));
        let line = |left: Result<String>, predicate: &str, right: Result<String>| {
            Ok(format!("{} {predicate} {}", left?, right?))
        };
        let classes = |all: &[Class]| Ok(format!("({})", joined(all, " ", class)?));
        let roles = |all: &[Role]| Ok(format!("({})", joined(all, " ", role)?));
        match &stated.axiom {
            Axiom::SubClass(one, other) => line(class(one), "rdfs:subClassOf", class(other)),
            Axiom::Equivalent(one, other) => line(class(one), "owl:equivalentClass", class(other)),
            Axiom::Disjoint(all) if all.len() == 2 => line(class(&all[0]), "owl:disjointWith", class(&all[1])),
            Axiom::Disjoint(all) => Ok(format!("owl:AllDisjointClasses {}", classes(all)?)),
            Axiom::DisjointUnion(whole, all) => line(class(whole), "owl:disjointUnionOf", classes(all)),
            Axiom::Instances(node, it) => line(self.name(*node), "is", class(it)),
            Axiom::Key(it, all) => line(class(it), "owl:hasKey", roles(all)),
            Axiom::SubProperty(one, other) => line(role(one), "rdfs:subPropertyOf", role(other)),
            Axiom::EquivalentProperties(one, other) => line(role(one), "owl:equivalentProperty", role(other)),
            Axiom::Inverse(one, other) => line(role(one), "owl:inverseOf", role(other)),
            Axiom::Chain(all, above) => line(role(above), "owl:propertyChainAxiom", roles(all)),
            Axiom::DisjointProperties(all) if all.len() == 2 => {
                line(role(&all[0]), "owl:propertyDisjointWith", role(&all[1]))
            }
            Axiom::DisjointProperties(all) => Ok(format!("owl:AllDisjointProperties {}", roles(all)?)),
            Axiom::Domain(it, domain) => line(role(it), "rdfs:domain", class(domain)),
            Axiom::Range(it, range) => line(role(it), "rdfs:range", class(range)),
            Axiom::Trait(it, kind) => line(role(it), "rdf:type", Ok(format!("owl:{kind:?}Property"))),
            Axiom::Rule(rule) => Ok(rule.text.clone()),
            Axiom::Unreadable(_) => joined(&stated.rows[..1], "", |&[a, b, c, _]| {
                Ok(short_triple(&self.terms.triple_of([a, b, c])?, self.prefixes))
            }),
        }
    }

    pub fn role(&self, role: Role) -> Result<String> {
        self.name(role.property).map(|name| if role.is_inverse { format!("(inverse {name})") } else { name })
    }

    pub fn class(&self, class: &Class) -> Result<String> {
        let inner = |class: &Class| crate::deeper(|| self.class(class));
        Ok(match class {
            Class::Thing => "owl:Thing".into(),
            Class::Nothing => "owl:Nothing".into(),
            Class::Named(id) => self.name(*id)?,
            Class::And(members) => format!("({})", joined(members, " and ", inner)?),
            Class::Or(members) => format!("({})", joined(members, " or ", inner)?),
            Class::Not(it) => format!("(not {})", inner(it)?),
            Class::OneOf(members) => format!("{{{}}}", joined(members, ", ", |&id| self.name(id))?),
            Class::Some(role, filler) => format!("({} some {})", self.role(*role)?, inner(filler)?),
            Class::All(role, filler) => format!("({} only {})", self.role(*role)?, inner(filler)?),
            Class::Value(role, value) => format!("({} value {})", self.role(*role)?, self.name(*value)?),
            Class::Itself(role) => format!("({} Self)", self.role(*role)?),
            Class::Count(bound, number, role, filler) => {
                let word = match bound {
                    Bound::Min => "min",
                    Bound::Max => "max",
                    Bound::Exactly => "exactly",
                };
                format!("({} {word} {number} {})", self.role(*role)?, inner(filler)?)
            }
            Class::Data(range) => self.range(range),
        })
    }

    fn range(&self, range: &DataRange) -> String {
        let value = |literal: &Literal| short(&literal.clone().into(), self.prefixes);
        let all =
            |parts: &[DataRange], between| parts.iter().map(|part| self.range(part)).collect::<Vec<_>>().join(between);
        match range {
            DataRange::Type(name) => short(&name.clone().into(), self.prefixes),
            DataRange::Facet(facet, limit) => format!("[{facet} {}]", value(limit)),
            DataRange::OneOf(values) => format!("{{{}}}", values.iter().map(value).collect::<Vec<_>>().join(", ")),
            DataRange::And(parts) => format!("({})", all(parts, " and ")),
            DataRange::Or(parts) => format!("({})", all(parts, " or ")),
            DataRange::Not(inner) => format!("(not {})", self.range(inner)),
        }
    }
}
