//! Random rule sets, and what they imply by the plainest forward chaining.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use fastrand::Rng;

/// How many properties there are, and how many classes. The number of each is its stratum.
const LEVELS: usize = 5;
/// How far from a named individual the neighbours without names go.
const DEPTH: usize = 5;

/// `Display` writes SPARQL. Names sort as their IRIs do.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Node {
    Name(String),
    Variable(char),
    Quoted(Box<Fact>),
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Fact(pub [Node; 3]);

pub type Facts = BTreeSet<Fact>;
pub type Solution = BTreeMap<char, Node>;

#[derive(Clone, Debug, Default)]
pub struct Rule {
    /// As Turtle.
    pub text: String,
    level: usize,
    head: Vec<Fact>,
    body: Vec<Fact>,
    pub absent: Vec<Fact>,
    /// Whether `?x` and `?y` must differ.
    differs: bool,
    /// If the head has a new neighbour `?w` of `?x`, what is added to that one's name.
    suffix: Option<usize>,
}

impl fmt::Display for Node {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Name(name) => f.write_str(name),
            Self::Variable(name) => write!(f, "?{name}"),
            Self::Quoted(fact) => write!(f, "<< {fact} >>"),
        }
    }
}

impl fmt::Display for Fact {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {} {}", self.0[0], self.0[1], self.0[2])
    }
}

pub fn joined(facts: &[Fact]) -> String {
    facts.iter().map(|fact| format!("{fact} . ")).collect()
}

fn facts(text: &str) -> Vec<Fact> {
    let node =
        |word: &str| word.strip_prefix('?').map_or(Node::Name(word.into()), |it| Node::Variable(it.parse().unwrap()));
    let words: Vec<_> = text.split(' ').map(node).collect();
    words.as_chunks().0.iter().cloned().map(Fact).collect()
}

impl Fact {
    pub fn variables(&self) -> BTreeSet<char> {
        let of = |node: &Node| match node {
            Node::Name(_) => BTreeSet::new(),
            Node::Variable(name) => [*name].into(),
            Node::Quoted(inner) => inner.variables(),
        };
        self.0.iter().flat_map(of).collect()
    }

    fn map(&self, leaf: &dyn Fn(&Node) -> Option<Node>) -> Self {
        Self(self.0.each_ref().map(|node| match node {
            Node::Quoted(inner) => Node::Quoted(Box::new(inner.map(leaf))),
            _ => leaf(node).unwrap_or(node.clone()),
        }))
    }

    pub fn renamed(&self, names: &BTreeMap<Node, Node>) -> Self {
        self.map(&|node| names.get(node).cloned())
    }

    fn matches(&self, fact: &Self, solution: &mut Solution) -> bool {
        self.0.iter().zip(&fact.0).all(|pair| match pair {
            (Node::Variable(name), value) => solution.entry(*name).or_insert(value.clone()) == value,
            (Node::Quoted(pattern), Node::Quoted(value)) => pattern.matches(value, solution),
            (constant, value) => constant == value,
        })
    }

    pub fn is_link(&self) -> bool {
        self.0[1] == Node::Name("owl:sameAs".into())
    }
}

pub fn solve(patterns: &[Fact], known: &Facts, start: Solution) -> Vec<Solution> {
    patterns.iter().fold(vec![start], |solutions, pattern| {
        let may_fit = |fact: &&Fact| fact.0[1] == pattern.0[1] || matches!(pattern.0[1], Node::Variable(_));
        let candidates: Vec<_> = known.iter().filter(may_fit).collect();
        let extended = |solution: &Solution| {
            let known =
                pattern.map(&|node| if let Node::Variable(name) = node { solution.get(name).cloned() } else { None });
            let agrees = |fact: &&&Fact| {
                [0, 2].iter().all(|&at| !matches!(known.0[at], Node::Name(_)) || known.0[at] == fact.0[at])
            };
            let pairs = candidates.iter().filter(agrees).map(|fact| (solution.clone(), fact));
            pairs
                .filter_map(|(mut solution, fact)| pattern.matches(fact, &mut solution).then_some(solution))
                .collect::<Vec<_>>()
        };
        solutions.iter().flat_map(extended).collect()
    })
}

/// All that follows, with each individual under the name that `names` gives it.
pub fn chain(rules: &[Rule], data: &Facts, names: &BTreeMap<Node, Node>) -> Facts {
    let renamed = |facts: &[Fact]| facts.iter().map(|fact| fact.renamed(names)).collect::<Vec<_>>();
    let mut known: Facts = data.iter().map(|fact| fact.renamed(names)).collect();
    for level in 0..LEVELS {
        let mut size = 0;
        while std::mem::replace(&mut size, known.len()) < known.len() {
            for rule in rules.iter().filter(|rule| rule.level <= level) {
                for mut solution in solve(&renamed(&rule.body), &known, Solution::new()) {
                    match rule.suffix.map(|suffix| format!("{}/{suffix}", solution[&'x'])) {
                        Some(name) if name.matches('/').count() > DEPTH => continue,
                        name => solution.extend(name.map(|name| ('w', Node::Name(name)))),
                    }
                    let is_absent =
                        rule.absent.is_empty() || solve(&renamed(&rule.absent), &known, solution.clone()).is_empty();
                    if is_absent && !(rule.differs && solution[&'x'] == solution[&'y']) {
                        let value = |node: &Node| {
                            if let Node::Variable(name) = node { Some(solution[name].clone()) } else { None }
                        };
                        known.extend(renamed(&rule.head).iter().map(|fact| fact.map(&value)));
                    }
                }
            }
        }
    }
    known
}

/// The first name of each individual that has others. Only if `infers` do the links that rules derive count.
pub fn canonical_names(rules: &[Rule], data: &Facts, infers: bool) -> BTreeMap<Node, Node> {
    let mut names = BTreeMap::<Node, Node>::new();
    loop {
        let known = chain(if infers { rules } else { &[] }, data, &names);
        let Some(Fact([one, _, other])) = known.iter().find(|fact| fact.is_link() && fact.0[0] != fact.0[2]) else {
            return names;
        };
        let (first, later) = (one.min(other), one.max(other));
        names.values_mut().filter(|name| *name == later).for_each(|name| name.clone_from(first));
        names.insert(later.clone(), first.clone());
    }
}

pub struct Maker {
    pub rng: Rng,
    pub has_negation: bool,
    pub has_links: bool,
    pub has_keys: bool,
}

impl Maker {
    fn individual(&mut self) -> Node {
        Node::Name(format!(":i{}", self.rng.u8(..7)))
    }

    /// A membership, an edge, or a property of an edge. An end that is not among `variables` is an individual.
    fn fact(&mut self, level: usize, variables: &[char]) -> Fact {
        let kind = self.rng.u8(..10);
        let mut end = || match self.rng.choice(variables) {
            Some(&name) if self.rng.u8(..8) > 0 => Node::Variable(name),
            _ => self.individual(),
        };
        let name = |prefix| Node::Name(format!(":{prefix}{level}"));
        match kind {
            0..3 => Fact([end(), Node::Name("rdf:type".into()), name("C")]),
            3 => Fact([Node::Quoted(Box::new(Fact([end(), Node::Name(":p0".into()), end()]))), name("m"), end()]),
            _ => Fact([end(), name("p"), end()]),
        }
    }

    fn facts(&mut self, count: usize, below: usize, variables: &[char]) -> Vec<Fact> {
        (0..count).map(|_| self.any(below, variables)).collect()
    }

    fn any(&mut self, below: usize, variables: &[char]) -> Fact {
        let level = self.rng.usize(..below);
        self.fact(level, variables)
    }

    pub fn statement(&mut self) -> Fact {
        match self.has_links && self.rng.u8(..14) == 0 {
            true => Fact([self.individual(), Node::Name("owl:sameAs".into()), self.individual()]),
            false => self.any(LEVELS, &[]),
        }
    }

    pub fn query(&mut self) -> Vec<Fact> {
        let count = self.rng.usize(1..3);
        self.facts(count, LEVELS, &['x', 'y', 'z'])
    }

    pub fn rule(&mut self, number: usize) -> Rule {
        let level = self.rng.usize(..LEVELS);
        let below = if self.has_negation { level + 1 } else { LEVELS };
        if self.rng.bool() {
            return self.axiom(level, below);
        }
        let count = self.rng.usize(1..4);
        let body = self.facts(count, below, &['x', 'y', 'z']);
        let bound: Vec<_> = body.iter().flat_map(Fact::variables).collect();
        let head: Vec<_> = (0..self.rng.usize(1..3)).map(|_| self.fact(level, &bound)).collect();
        let count = if self.has_negation && level > 0 { self.rng.usize(..3) } else { 0 };
        let absent = self.facts(count, level, &['x', 'y', 'w']);
        let differs = bound.contains(&'x') && bound.contains(&'y') && !self.has_links && self.rng.u8(..4) == 0;
        let mut conditions = if differs { "FILTER (?x != ?y) ".into() } else { String::new() };
        conditions.extend((count > 0).then(|| format!("FILTER NOT EXISTS {{ {}}}", joined(&absent))));
        let text = format!(
            ":r{number} a <tag:stardog:api:rule:SPARQLRule> ; <tag:stardog:api:rule:content> 'IF {{ {}{conditions} }} THEN {{ {}}}' .",
            joined(&body),
            joined(&head)
        );
        Rule { text, level, head, body, absent, differs, suffix: None }
    }

    /// Axioms alone, of which the first two demand neighbours.
    pub fn existential_schema(&mut self) -> Vec<Rule> {
        let mut rules: Vec<_> = (0..2)
            .map(|suffix| {
                let [q, c, d] = ["p", "C", "C"].map(|prefix| format!(":{prefix}{}", self.rng.usize(..3)));
                Rule {
                    text: format!("{d} rdfs:subClassOf [ owl:onProperty {q} ; owl:someValuesFrom {c} ] ."),
                    head: facts(&format!("?x {q} ?w ?w rdf:type {c}")),
                    body: facts(&format!("?x rdf:type {d}")),
                    suffix: Some(suffix),
                    ..Rule::default()
                }
            })
            .collect();
        // OWL allows only chains that are regular. With inverses as well, they are outside all profiles.
        let (count, barred) =
            (self.rng.usize(5..11), if self.rng.bool() { &["Chain"][..] } else { &["inverse", "Symmetric"] });
        while rules.len() < count {
            let level = self.rng.usize(..LEVELS);
            let rule = Rule { level: 0, ..self.axiom(level, level + 1) };
            rules.extend(barred.iter().all(|word| !rule.text.contains(word)).then_some(rule));
        }
        rules
    }

    fn axiom(&mut self, level: usize, below: usize) -> Rule {
        let (p, c) = (format!(":p{level}"), format!(":C{level}"));
        let [q, r, d, e] = ["p", "p", "C", "C"].map(|prefix| format!(":{prefix}{}", self.rng.usize(..below)));
        let (edge, member) = (format!("?x {p} ?y"), format!("?x rdf:type {c}"));
        let some = |filler: &str| format!("[ owl:onProperty {q} ; owl:someValuesFrom {filler} ]");
        let (text, body, head) = match self.rng.u8(..if self.has_keys { 14 } else { 12 }) {
            0 => (format!("{q} rdfs:subPropertyOf {p}"), format!("?x {q} ?y"), edge),
            1 => (format!("[ owl:inverseOf {q} ] rdfs:subPropertyOf {p}"), format!("?y {q} ?x"), edge),
            2 | 3 => (format!("{p} a owl:TransitiveProperty"), format!("?x {p} ?z ?z {p} ?y"), edge),
            4 => (format!("{p} a owl:SymmetricProperty"), format!("?y {p} ?x"), edge),
            5 => (format!("{p} owl:propertyChainAxiom ({q} {r})"), format!("?x {q} ?z ?z {r} ?y"), edge),
            6 => (format!("{d} rdfs:subClassOf {c}"), format!("?x rdf:type {d}"), member),
            7 => (format!("{q} rdfs:domain {c}"), format!("?x {q} ?y"), member),
            8 => (format!("{q} rdfs:range {c}"), format!("?y {q} ?x"), member),
            9 => (format!("{} rdfs:subClassOf {c}", some(&d)), format!("?x {q} ?y ?y rdf:type {d}"), member),
            10 => (
                format!("[ owl:intersectionOf ({d} {e}) ] rdfs:subClassOf {c}"),
                format!("?x rdf:type {d} ?x rdf:type {e}"),
                member,
            ),
            11 => (
                format!("{d} rdfs:subClassOf [ owl:onProperty {q} ; owl:allValuesFrom {c} ]"),
                format!("?y rdf:type {d} ?y {q} ?x"),
                member,
            ),
            12 => (format!("{q} a owl:FunctionalProperty"), format!("?z {q} ?x ?z {q} ?y"), "?x owl:sameAs ?y".into()),
            _ => (
                format!("{d} owl:hasKey ({q})"),
                format!("?x rdf:type {d} ?x {q} ?z ?y {q} ?z ?y rdf:type {d}"),
                "?x owl:sameAs ?y".into(),
            ),
        };
        Rule { text: text + " .", level, head: facts(&head), body: facts(&body), ..Rule::default() }
    }
}
