//! Data, queries and updates over so few terms that they meet.

use fastrand::Rng;

/// What generated data may have.
#[derive(Clone, Copy, Debug)]
pub struct Features {
    pub graphs: bool,
    pub unasserted: bool,
    /// Metadata about metadata, and statements as objects.
    pub nesting: bool,
    pub blank_nodes: bool,
}

pub struct Generator {
    pub random: Rng,
    pub features: Features,
}

impl Generator {
    pub fn new(seed: u64) -> Self {
        let mut random = Rng::with_seed(seed);
        let mut has = || random.u8(..3) == 0;
        let features = Features { graphs: has(), unasserted: has(), nesting: !has(), blank_nodes: has() };
        Self { random, features }
    }

    fn pick(&mut self, choices: &[&str]) -> String {
        choices[self.random.usize(..choices.len())].to_owned()
    }

    fn node(&mut self) -> String {
        if self.features.blank_nodes && self.random.u8(..6) == 0 {
            "_:n".into()
        } else {
            self.pick(&[":a", ":b", ":c"])
        }
    }

    fn value(&mut self) -> String {
        if self.random.u8(..3) == 0 { self.pick(&["1", "2", "'x'@en"]) } else { self.node() }
    }

    fn triple(&mut self) -> String {
        format!("{} {} {}", self.node(), self.pick(&[":p", ":q", "a"]), self.value())
    }

    fn property(&mut self) -> String {
        format!("{} {}", self.pick(&[":k", ":j", ":p"]), self.value())
    }

    fn graph(&mut self) -> String {
        if self.features.graphs { self.pick(&["", ":g", ":h"]) } else { String::new() }
    }

    /// TriG in which `quote` gives the term for a triple, and adds what that needs.
    fn data(&mut self, mut quote: impl FnMut(&mut Self, &str, &mut String) -> String) -> String {
        let mut text = String::new();
        for _ in 0..self.random.usize(1..10) {
            let (mut block, mut triple) = (String::new(), self.triple());
            for level in 0..self.random.usize(..if self.features.nesting { 4 } else { 2 }) {
                if !self.features.unasserted || self.random.bool() {
                    let elsewhere = self.features.nesting && self.random.u8(..6) == 0;
                    if elsewhere {
                        text += &format!("{} {{ {triple} }}\n", self.graph())
                    } else {
                        block += &format!("{triple} . ")
                    }
                }
                let term = quote(self, &triple, &mut block);
                if level == 0 && self.random.bool() {
                    block += &format!("{term} {} . ", self.property());
                }
                triple = match self.features.nesting && self.random.u8(..4) == 0 {
                    true => format!("{} {} {term}", self.node(), self.pick(&[":p", ":says"])),
                    false => format!("{term} {}", self.property()),
                };
            }
            text += &format!("{} {{ {block} {triple} }}\n", self.graph());
        }
        text
    }

    pub fn star(&mut self) -> String {
        self.data(|_, triple, _| format!("<< {triple} >>"))
    }

    /// RDF 1.2 in which triples are claimed twice, and reifiers are shared or have nothing said of them.
    pub fn claims(&mut self) -> String {
        let mut count = 0;
        self.data(|this, triple, block| {
            count += 1;
            let id = match this.random.u8(..8) {
                0 | 1 if !triple.contains(":shared") && !triple.contains(":i") => ":shared".into(),
                2 if this.features.blank_nodes => format!("_:i{count}"),
                _ => format!(":i{count}"),
            };
            *block += &format!("{id} rdf:reifies <<( {triple} )>> . ");
            match this.random.u8(..6) {
                0 => *block += &format!(":bare{count} rdf:reifies <<( {triple} )>> . "),
                1 => *block += &format!(":twin{count} rdf:reifies <<( {triple} )>> ; {} . ", this.property()),
                _ => {}
            }
            id
        })
    }

    fn end(&mut self, is_object: bool, depth: u8) -> String {
        match self.random.u8(..10) {
            0 | 1 if depth < 2 => format!("<< {} >>", self.pattern(depth + 1)),
            2 if is_object => self.pick(&["1", ":a", ":b"]),
            2 => self.pick(&[":a", ":b"]),
            _ => self.pick(&["?x", "?y", "?z", "?w"]),
        }
    }

    fn pattern(&mut self, depth: u8) -> String {
        let predicate = self.pick(&[":p", ":p", ":q", ":k", "a", "?p", "?k"]);
        format!("{} {predicate} {}", self.end(false, depth), self.end(true, depth))
    }

    fn path(&mut self, depth: u8) -> String {
        match self.random.u8(..if depth < 2 { 10 } else { 2 }) {
            0 | 1 => self.pick(&[":p", ":q", "a", ":k"]),
            2 => format!("^({})", self.path(depth + 1)),
            3 => format!("({}/{})", self.path(depth + 1), self.path(depth + 1)),
            4 => format!("({}|{})", self.path(depth + 1), self.path(depth + 1)),
            5 => "!(:q|:k)".into(),
            _ => format!("({}){}", self.path(depth + 1), self.pick(&["*", "+", "?"])),
        }
    }

    fn group(&mut self, depth: u8) -> String {
        let element = |this: &mut Self| match this.random.u8(..if depth < 2 { 17 } else { 8 }) {
            0..3 => format!("{} .", this.pattern(0)),
            3 | 4 => format!("<< {} >> {} .", this.pattern(1), this.pick(&["?k ?w", ":k ?w", ":k ?w ; :j ?v"])),
            5 => format!("?x {} {{ :k ?w }} ?y .", this.pick(&[":p", "?p"])),
            6 | 7 => format!("{} {} {} .", this.pick(&["?x", "?y"]), this.path(0), this.pick(&["?y", "?z", "?x"])),
            8 => format!("OPTIONAL {}", this.group(depth + 1)),
            9 => format!("{} UNION {}", this.group(depth + 1), this.group(depth + 1)),
            10 => format!("MINUS {}", this.group(depth + 1)),
            11 => format!("FILTER NOT EXISTS {{ {} }}", this.pattern(0)),
            12 => format!(
                "FILTER({})",
                this.pick(&["isTRIPLE(?x)", "isIRI(?y)", "?w > 1", "?x != ?y", "SUBJECT(?x) = :a"])
            ),
            13 => {
                format!("{{ BIND(<< ?x {} ?y >> AS ?t) {} }}", this.pick(&[":p", "?p"]), this.pick(&["?t ?k ?w", ""]))
            }
            14 => format!("{{ SELECT ?x (COUNT(*) AS ?n) {} GROUP BY ?x }}", this.group(depth + 1)),
            15 if this.features.graphs => format!("GRAPH {} {}", this.pick(&["?g", ":g"]), this.group(depth + 1)),
            _ => format!("{{ SELECT DISTINCT ?x ?y {} }}", this.group(depth + 1)),
        };
        format!("{{ {} }}", (0..self.random.usize(1..3)).map(|_| element(self)).collect::<Vec<_>>().join(" "))
    }

    pub fn query(&mut self) -> String {
        let form = self.pick(&[
            "SELECT *",
            "SELECT *",
            "SELECT *",
            "SELECT DISTINCT ?x ?w",
            "SELECT (COUNT(*) AS ?count)",
            "ASK",
            "CONSTRUCT { ?x :r ?y {| :k ?w |} } WHERE",
        ]);
        format!("{form} {}", self.group(0))
    }

    pub fn update(&mut self) -> String {
        let blank_nodes = std::mem::take(&mut self.features.blank_nodes);
        let (triple, property, other) = (self.triple(), self.property(), self.property());
        self.features.blank_nodes = blank_nodes;
        let nested = format!("INSERT DATA {{ {triple} {{| {property} {{| {other} |}} |}} . :a :p << {triple} >> }}");
        let update = match self.random.u8(..11) {
            0 => format!("INSERT DATA {{ {triple} }}"),
            1 => format!("INSERT DATA {{ {triple} {{| {property} ; {other} |}} }}"),
            2 => format!("INSERT DATA {{ << {triple} >> {property} }}"),
            3 => format!("DELETE DATA {{ {triple} }}"),
            4 => format!("DELETE DATA {{ << {triple} >> {property} }}"),
            5 => format!("DELETE WHERE {{ << ?s {} ?o >> {} ?v }}", self.pick(&[":p", "?p"]), self.pick(&[":k", "?k"])),
            6 => format!("DELETE WHERE {{ {} {} ?o }}", self.pick(&[":a", "?s"]), self.pick(&[":q", "a"])),
            7 => format!("INSERT {{ << ?s :q ?o >> {property} }} WHERE {{ ?s :q ?o }}"),
            8 => {
                "DELETE { << ?s ?p ?o >> :k ?v } INSERT { << ?s ?p ?o >> :j ?v } WHERE { << ?s ?p ?o >> :k ?v }".into()
            }
            9 if self.features.nesting => nested,
            _ => "DELETE { ?t :j ?v } INSERT { ?t :k ?v } WHERE { ?t :j ?v }".into(),
        };
        if self.features.graphs && !update.contains("DATA") && update.contains("INSERT") {
            format!("WITH :g {update}")
        } else {
            update
        }
    }
}
