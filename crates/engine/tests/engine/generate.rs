//! Random data and random queries over one small vocabulary, so that they meet often.

use edgelore_model::vocab::rdf;
use edgelore_model::{GraphName, Iri, Quad, Reading, Term, Triple};
use fastrand::Rng;

const LITERALS: [&str; 16] = [
    "0",
    "1",
    "2",
    "3",
    "-4",
    "2.5",
    "'a'",
    "'ab'",
    "'b'@en",
    "'ab'@de",
    "'ba'",
    "'1999-12-31T23:30:00-05:00'^^xsd:dateTime",
    "'0001-01-01T00:00:00.5+01:00'^^xsd:dateTime",
    "true",
    "'2020-01-02'^^xsd:date",
    "100000000000000000000",
];
/// Equal in value to some of the above, but other terms.
const TWINS: [&str; 5] = ["01", "1.0", "2e0", "2.50", "'3'^^xsd:int"];

pub struct Generator {
    pub random: Rng,
    pub reading: Reading,
    nodes: usize,
    /// With twins, an order has ties, so nothing that depends on how they fall is generated.
    has_twins: bool,
    assigned: usize,
    in_exists: bool,
}

impl Generator {
    pub fn new(seed: u64, nodes: usize) -> Self {
        let reading = [Reading::Star, Reading::EdgeProperties, Reading::Rdf12][seed as usize % 3];
        Self { random: Rng::with_seed(seed), reading, nodes, has_twins: seed % 2 == 1, assigned: 0, in_exists: false }
    }

    fn pick(&mut self, choices: &[&str]) -> String {
        choices[self.random.usize(..choices.len())].to_owned()
    }

    fn one_in(&mut self, count: usize) -> bool {
        self.random.usize(..count) == 0
    }

    fn several(
        &mut self,
        counts: std::ops::RangeInclusive<usize>,
        separator: &str,
        mut part: impl FnMut(&mut Self) -> String,
    ) -> String {
        (0..self.random.usize(counts)).map(|_| part(self)).collect::<Vec<_>>().join(separator)
    }

    fn node(&mut self) -> String {
        format!(":n{}", self.random.usize(..self.nodes).min(self.random.usize(..self.nodes * 2)))
    }

    fn predicate(&mut self) -> String {
        self.pick(&[":p", ":p", ":q", ":r"])
    }

    fn literal(&mut self) -> String {
        if self.has_twins && self.one_in(3) { self.pick(&TWINS) } else { self.pick(&LITERALS) }
    }

    fn value(&mut self) -> String {
        if self.one_in(3) { self.literal() } else { self.node() }
    }

    /// A statement, perhaps about one of `earlier`.
    pub fn quad(&mut self, earlier: &[Quad]) -> Quad {
        let term = |text: String| edgelore_sparql::parse_term(&text, &crate::parse_options(Reading::Star)).unwrap();
        let graph = self.one_in(3).then(|| GraphName::from_term(term(self.pick(&[":n0", ":g"]))).unwrap());
        let triple =
            Triple::new(term(self.node()), term(self.predicate()).as_iri().unwrap().clone(), term(self.value()));
        let mut quad = triple.in_graph(graph.unwrap_or_default());
        if let Some(other) = earlier.get(self.random.usize(..=earlier.len() * 3)) {
            let (about, as_object) = (Term::from(other.triple()), self.one_in(4));
            match self.reading {
                Reading::Rdf12 => (quad.predicate, quad.object) = (Iri::new_unchecked(rdf::REIFIES), about),
                Reading::Star if as_object => quad.object = about,
                _ => quad.subject = about,
            }
            quad.graph = if self.one_in(5) { quad.graph } else { other.graph.clone() };
        }
        if self.reading.check(&quad.subject, &quad.object).is_ok() { quad } else { self.quad(earlier) }
    }

    fn variable(&mut self) -> String {
        if self.assigned > 0 && self.one_in(8) {
            format!("?v{}", self.random.usize(..self.assigned))
        } else {
            self.pick(&["?a", "?a", "?b", "?b", "?c", "?d"])
        }
    }

    /// Only earlier parts have been generated, so it cannot be in scope yet.
    fn new_variable(&mut self) -> String {
        self.assigned += 1;
        format!("?v{}", self.assigned - 1)
    }

    fn variable_or(&mut self, one_in: usize, constant: fn(&mut Self) -> String) -> String {
        if self.one_in(one_in) { constant(self) } else { self.variable() }
    }

    fn plain_triple(&mut self) -> String {
        let predicate = if self.one_in(6) { self.pick(&["?p", "?p", "?q", "?c"]) } else { self.predicate() };
        format!("{} {predicate} {}", self.variable_or(7, Self::node), self.variable_or(6, Self::value))
    }

    fn triple(&mut self) -> String {
        let property = format!("{} {}", self.pick(&[":p", ":q", "?k"]), self.variable_or(8, Self::value));
        match self.random.u8(..16) {
            0 | 1 => format!("<< {} >> {property}", self.plain_triple()),
            2 => format!("{} {{| {property} |}}", self.plain_triple()),
            3 if self.reading == Reading::Star => format!("{} ?p << {} >>", self.variable(), self.plain_triple()),
            4 if self.reading == Reading::Star => format!("<< << {} >> ?j ?e >> {property}", self.plain_triple()),
            3 | 4 if self.reading == Reading::Rdf12 => {
                format!("{} rdf:reifies <<( {} )>>", self.variable(), self.plain_triple())
            }
            5 | 6 => {
                format!("{} {} {}", self.variable_or(4, Self::node), self.path(2), self.variable_or(4, Self::value))
            }
            _ => self.plain_triple(),
        }
    }

    fn path(&mut self, depth: usize) -> String {
        match self.random.u8(..8) {
            _ if depth == 0 => self.predicate(),
            0 => format!("^({})", self.path(depth - 1)),
            1 | 2 => format!("({} {} {})", self.path(depth - 1), self.pick(&["/", "|"]), self.path(depth - 1)),
            3 => self.pick(&["!:p", "!(:q|^:p)"]),
            4 => self.predicate(),
            _ => format!("({}){}", self.path(depth - 1), self.pick(&["*", "+", "+", "?"])),
        }
    }

    fn operand(&mut self, depth: usize) -> String {
        match self.random.u8(..16) {
            0 if depth > 0 => format!(
                "({} {} {})",
                self.operand(depth - 1),
                self.pick(&["+", "-", "*", "/"]),
                self.operand(depth - 1)
            ),
            1 if depth > 0 => format!(
                "{}({})",
                self.pick(&["STR", "LANG", "DATATYPE", "ABS", "-", "OBJECT", "YEAR", "DAY", "HOURS", "STRLEN"]),
                self.operand(depth - 1)
            ),
            2 if depth > 0 => format!("COALESCE({}, {})", self.operand(depth - 1), self.operand(depth - 1)),
            3 if depth > 0 => format!("IF({}, {}, {})", self.condition(depth - 1), self.operand(0), self.operand(0)),
            4 | 5 => self.literal(),
            6 => self.node(),
            _ => self.variable(),
        }
    }

    fn condition(&mut self, depth: usize) -> String {
        match self.random.u8(..16) {
            14 | 15 => {
                let text = if self.one_in(3) { format!("STR({})", self.variable()) } else { self.variable() };
                let test = self.pick(&[
                    "STRSTARTS(_, 'a')",
                    "STRSTARTS(_, 'urn:n1')",
                    "STRSTARTS(_, '2')",
                    "STRSTARTS(_, 'b'@en)",
                    "STRENDS(_, 'b')",
                    "CONTAINS(_, 'b')",
                    "REGEX(_, '^ab?')",
                    "REGEX(_, '^a|b')",
                    "REGEX(_, '^A', 'i')",
                    "REGEX(_, '^b$')",
                ]);
                test.replace('_', &text)
            }
            0 | 1 if depth > 0 => {
                format!("({} {} {})", self.condition(depth - 1), self.pick(&["&&", "||"]), self.condition(depth - 1))
            }
            2 if depth > 0 => format!("!({})", self.condition(depth - 1)),
            3..=5 if depth > 0 => {
                let around = std::mem::replace(&mut self.in_exists, true);
                let exists = format!("{} {}", self.pick(&["EXISTS", "NOT EXISTS"]), self.group(depth - 1));
                self.in_exists = around;
                exists
            }
            6 => format!(
                "{}({})",
                self.pick(&["BOUND", "!BOUND", "isIRI", "isLiteral", "isNumeric", "isTRIPLE", ""]),
                self.variable()
            ),
            7 => format!(
                "({} {} ({}))",
                self.variable(),
                self.pick(&["IN", "NOT IN"]),
                self.several(1..=3, ", ", Self::value)
            ),
            8 => format!("sameTerm({}, {})", self.variable(), self.operand(0)),
            9 => format!("({} {} {})", self.variable(), self.pick(&["<", ">=", "=", "<=", ">"]), self.literal()),
            _ => format!(
                "({} {} {})",
                self.operand(depth),
                self.pick(&["=", "=", "!=", "!=", "<", ">="]),
                self.operand(depth)
            ),
        }
    }

    pub fn group(&mut self, depth: usize) -> String {
        let first = if self.one_in(8) { String::new() } else { self.triple() + " ." };
        format!("{{ {first} {} }}", self.several(0..=2, " ", |generator| generator.element(depth)))
    }

    /// The standard does not settle what MINUS and subqueries mean within EXISTS, so they are not put there.
    fn element(&mut self, depth: usize) -> String {
        match self.random.u8(..20) {
            0..=2 if depth > 0 => format!("OPTIONAL {}", self.group(depth - 1)),
            3 | 4 if depth > 0 => format!("{} UNION {}", self.group(depth - 1), self.group(depth - 1)),
            5 if depth > 0 && !self.in_exists => format!("MINUS {}", self.group(depth - 1)),
            6 | 7 if depth > 0 => {
                format!("GRAPH {} {}", self.pick(&["?g", "?g", "?a", ":g", ":none"]), self.group(depth - 1))
            }
            8 if depth > 0 && !self.in_exists => format!("{{ {} }}", self.select(depth - 1)),
            9 if depth > 0 => self.group(depth - 1),
            16 => format!(
                "?x {} ?y FILTER({} = {})",
                self.predicate(),
                self.pick(&["?y", "?y", "STR(?y)", "?y + 1"]),
                self.operand(1)
            ),
            10..=12 => format!("FILTER({})", self.condition(depth)),
            13 | 14 => {
                let expression = if self.one_in(3) { self.condition(depth) } else { self.operand(2) };
                format!("BIND({expression} AS {})", self.new_variable())
            }
            15 => {
                let cell = |generator: &mut Self| if generator.one_in(4) { "UNDEF".into() } else { generator.value() };
                format!(
                    "VALUES (?a {}) {{ {} }}",
                    self.pick(&["?b", "?c"]),
                    self.several(0..=4, " ", |g| format!("({} {})", cell(g), cell(g)))
                )
            }
            _ => self.triple() + " .",
        }
    }

    pub fn select(&mut self, depth: usize) -> String {
        let (pattern, distinct) = (self.group(depth), self.pick(&["", "", "DISTINCT"]));
        let mut columns: Vec<_> = (0..self.random.usize(1..4)).map(|_| self.variable()).collect();
        columns.sort();
        columns.dedup();
        let (mut selected, mut grouping) = (columns.join(" "), String::new());
        match self.random.u8(..6) {
            0..=2 => return format!("SELECT {distinct} * {pattern}"),
            3 => {
                columns.truncate(self.random.usize(..3));
                grouping = if columns.is_empty() { grouping } else { format!("GROUP BY {}", columns.join(" ")) };
                let names = &["COUNT", "COUNT", "SUM", "AVG", "MIN", "MAX"][..if self.has_twins { 2 } else { 6 }];
                let aggregate = if self.one_in(3) {
                    "COUNT(*)".into()
                } else {
                    format!("{}({} {})", self.pick(names), self.pick(&["", "DISTINCT"]), self.variable())
                };
                let name = self.new_variable();
                selected = format!("{} ({aggregate} AS {name})", columns.join(" "));
                columns.push(name);
            }
            _ => {}
        }
        if self.has_twins || self.random.bool() {
            return format!("SELECT {distinct} {selected} {pattern} {grouping}");
        }
        self.random.shuffle(&mut columns);
        let keys: Vec<_> = columns.iter().map(|name| format!("{}({name})", self.pick(&["ASC", "DESC"]))).collect();
        let slice = self.pick(&["", "LIMIT 1", "LIMIT 5", "OFFSET 2", "LIMIT 3 OFFSET 1"]);
        format!("SELECT {distinct} {selected} {pattern} {grouping} ORDER BY {} {slice}", keys.join(" "))
    }

    pub fn update(&mut self) -> String {
        let template = |generator: &mut Self| {
            let triple = match generator.reading != Reading::Rdf12 && generator.one_in(3) {
                true => format!("<< {} >> :q {}", generator.plain_triple(), generator.value()),
                false => generator.plain_triple(),
            };
            if generator.one_in(4) { format!("GRAPH {} {{ {triple} }}", generator.pick(&[":g", "?a"])) } else { triple }
        };
        let (deleted, first) = (template(self), self.plain_triple());
        format!(
            "DELETE {{ {} }} INSERT {{ {} }} {}",
            if self.random.bool() { &first } else { &deleted },
            template(self),
            format_args!("WHERE {{ {first} . {} }}", self.element(1))
        )
    }
}
