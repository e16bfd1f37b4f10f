//! Reasoning over random schemas and changing data, against naive forward chaining.

mod naive;
mod sharing;

use std::collections::{BTreeMap, BTreeSet};

use edgelore::{Database, Goal, GraphSet, Iri, Prefixes, Quad, Reading, Request, Snapshot, Term};
use edgelore_syntax::write::TermStyle;
use edgelore_testkit::seeds;
use fastrand::Rng;

use self::naive::{Fact, Facts, Maker, Node, Rule, Solution, canonical_names, chain, joined, solve};
use crate::database;

const GRAPHS: [&str; 3] = ["tag:stardog:api:context:default", "urn:one", "urn:two"];

/// The statements of each of `GRAPHS`.
type Data = [Facts; 3];

struct World {
    maker: Maker,
    rules: Vec<Rule>,
    database: Database,
    data: Data,
    seed: u64,
}

fn short(term: &Term) -> String {
    let mut text = String::new();
    TermStyle::short(Reading::Star, Prefixes::standard()).write(term.as_ref(), &mut text);
    text.replace(" a ", " rdf:type ")
}

fn merge<'a>(graphs: impl IntoIterator<Item = &'a Facts>) -> Facts {
    graphs.into_iter().flatten().cloned().collect()
}

impl World {
    fn new(seed: u64) -> Self {
        let (has_negation, has_links, has_keys) = (seed % 4 == 1 || seed % 8 == 2, seed % 4 >= 2, seed % 4 == 3);
        let mut maker = Maker { rng: Rng::with_seed(seed), has_negation, has_links, has_keys };
        let rules: Vec<_> = (0..maker.rng.usize(3..14)).map(|number| maker.rule(number)).collect();
        let schema: String = rules.iter().map(|rule| format!("{}\n", rule.text)).collect();
        let mode = ["OFF", "ON", "FULL"][usize::from(has_links) + usize::from(has_keys)];
        let database = database(&format!("reasoning.sameas={mode}"), &format!("<urn:schema> {{ {schema} }}"));
        let mut world = Self { maker, rules, database, data: Data::default(), seed };
        let filling = world.change(40);
        world.database.update(filling).unwrap();
        world
    }

    /// Changes its own data, and gives the update that does the same.
    fn change(&mut self, count: usize) -> String {
        let operation = |_| {
            let graph = self.maker.rng.usize(..5).saturating_sub(2);
            let old = self.maker.rng.choice(&self.data[graph]).filter(|_| count < 10 && self.maker.rng.bool()).cloned();
            let (verb, fact) = old.map_or_else(|| ("INSERT", self.maker.statement()), |fact| ("DELETE", fact));
            _ = if verb == "INSERT" { self.data[graph].insert(fact.clone()) } else { self.data[graph].remove(&fact) };
            let placed = if graph == 0 { fact.to_string() } else { format!("GRAPH <{}> {{ {fact} }}", GRAPHS[graph]) };
            format!("{verb} DATA {{ {placed} }};\n")
        };
        (0..count).map(operation).collect()
    }

    fn names(&self, rules: &[Rule], all: &Facts) -> BTreeMap<Node, Node> {
        canonical_names(rules, all, self.maker.has_keys)
    }

    fn described(&self, data: &Data) -> String {
        let rules: Vec<_> = self.rules.iter().map(|rule| rule.text.as_str()).collect();
        let graphs = data.each_ref().map(|facts| joined(&Vec::from_iter(facts.clone())));
        format!("seed {}\n{}\n{}", self.seed, rules.join("\n"), graphs.join("\n"))
    }

    /// Asks a few random queries, each in one of the ways to choose graphs.
    fn check(&mut self, snapshot: &Snapshot, data: &Data) {
        let names = self.names(&self.rules, &merge(data));
        let closures = [&data[..1], &data[1..2], &data[2..], &data[1..], &data[..]]
            .map(|graphs| (graphs.iter().all(Facts::is_empty), chain(&self.rules, &merge(graphs), &names)));
        for _ in 0..6 {
            let mut patterns = self.maker.query();
            if self.maker.rng.u8(..8) == 0 {
                patterns.truncate(1);
                patterns[0].0[1] = Node::Variable('p');
            }
            let (text, way) = (joined(&patterns), self.maker.rng.usize(..7));
            let (query, graphs): (_, &[usize]) = match way {
                0 => (format!("{{ GRAPH ?g {{ {text} }} }}"), &[1, 2]),
                1 => (format!("FROM <urn:one> FROM <urn:two> {{ {text} }}"), &[3]),
                2 => (format!("FROM <tag:stardog:api:context:all> {{ {text} }}"), &[4]),
                3 if !data[1].is_empty() => (format!("{{ GRAPH <urn:one> {{ {text} }} }}"), &[1]),
                _ => (format!("{{ {text} }}"), &[0]),
            };
            let patterns: Vec<_> = patterns.iter().map(|pattern| pattern.renamed(&names)).collect();
            let mut expected = Vec::new();
            for &graph in graphs.iter().filter(|&&graph| way > 0 || !closures[graph].0) {
                let start = Solution::from_iter((way == 0).then(|| ('g', Node::Name(format!("<{}>", GRAPHS[graph])))));
                let row = |solution: Solution| solution.values().map(Node::to_string).collect::<Vec<_>>().join(" ");
                expected.extend(solve(&patterns, &closures[graph].1, start).into_iter().map(row));
            }
            let variables: BTreeSet<_> =
                patterns.iter().flat_map(Fact::variables).chain((way == 0).then_some('g')).collect();
            let selected: String = variables.iter().map(|name| format!("?{name} ")).collect();
            let query = format!("SELECT {} {query}", if variables.is_empty() { "*" } else { &selected });
            // A variable predicate also finds the schema, and that everything is an owl:Thing.
            let is_data = |row: &String| {
                !["owl:", "rdfs:", "_:", "tag:", "SPARQLRule", "IF {", "urn:schema", "rdf:first", "rdf:rest"]
                    .iter()
                    .any(|it| row.contains(it))
            };
            expected.retain(is_data);
            expected.sort();
            // The first time it is focused, the second derived whole, and the third has a kept plan.
            for round in 0..self.maker.rng.usize(1..4) {
                let solutions = snapshot.select(Request::new(&query).reasoning());
                let solutions = solutions.unwrap_or_else(|error| panic!("{query}: {error}\n{}", self.described(data)));
                let row =
                    |it: edgelore::Solution| it.values().iter().flatten().map(short).collect::<Vec<_>>().join(" ");
                let mut found: Vec<_> = solutions.map(|solution| row(solution.unwrap())).filter(is_data).collect();
                found.sort();
                let [more, fewer] = [[&found, &expected], [&expected, &found]]
                    .map(|[one, other]| one.iter().filter(|row| !other.contains(row)).collect::<Vec<_>>());
                assert!(found == expected, "{query}, round {round}: +{more:?} -{fewer:?}\n{}", self.described(data));
            }
        }
    }

    /// Some statement that is inferred from the merge of all graphs, and not asserted.
    fn inference(&mut self) -> Option<Fact> {
        let all = merge(&self.data);
        let closure = chain(&self.rules, &all, &self.names(&self.rules, &all));
        self.maker.rng.choice(closure.difference(&all).filter(|fact| !fact.is_link()).collect::<Vec<_>>()).cloned()
    }

    fn holds(&self, rules: &[Rule], all: &Facts, fact: &Fact) -> bool {
        let names = self.names(rules, all);
        chain(rules, all, &names).contains(&fact.renamed(&names))
    }

    /// Those of its statements that are among `quads`.
    fn facts_among(&self, quads: &[Quad]) -> Facts {
        let line = |quad: &Quad| [&quad.subject, &quad.predicate.clone().into(), &quad.object].map(short).join(" ");
        let lines: BTreeSet<_> = quads.iter().map(line).collect();
        merge(&self.data).into_iter().filter(|fact| lines.contains(&fact.to_string())).collect()
    }
}

#[test]
fn answers_are_those_of_forward_chaining_in_every_state() {
    for seed in seeds(160) {
        let (mut world, mut past) = (World::new(seed), Vec::new());
        for _ in 0..6 {
            let (snapshot, data, count) = (world.database.snapshot(), world.data.clone(), world.maker.rng.usize(1..6));
            world.check(&snapshot, &data);
            past.push((snapshot.clone(), data.clone()));
            match world.maker.rng.u8(..6) {
                0 => {
                    let readable = GraphSet::of(GRAPHS[..2].iter().map(|&name| Iri::new(name).unwrap()));
                    world.check(
                        &snapshot.showing(&readable).unwrap(),
                        &[data[0].clone(), data[1].clone(), Facts::new()],
                    );
                }
                1 => {
                    let (snapshot, data) = world.maker.rng.choice(&past).unwrap();
                    world.check(snapshot, data);
                }
                2 | 3 => {
                    let mut transaction = world.database.begin().unwrap();
                    for _ in 0..2 {
                        transaction.update(world.change(count)).unwrap();
                        world.check(&transaction.snapshot().unwrap(), &world.data.clone());
                    }
                    if world.maker.rng.bool() { _ = transaction.commit().unwrap() } else { world.data = data }
                }
                _ => {}
            }
            let update = world.change(count);
            world.database.update(update).unwrap();
        }
    }
}

#[test]
fn the_leaves_of_a_proof_are_stored_and_entail_its_root() {
    let mut count = 0;
    // With the last seed, equal names lead to triple terms that the rules must not nest.
    for mut world in seeds(120).chain([1375]).map(World::new).filter(|world| !world.maker.has_negation) {
        let (snapshot, context) = (world.database.snapshot(), world.described(&world.data));
        for fact in (0..3).filter_map(|_| world.inference()).collect::<Vec<_>>() {
            let goal = Goal::Statement(snapshot.reasoning().parse(&fact.to_string()).unwrap().remove(0));
            let proofs = snapshot.reasoning().explain(&goal, 4).unwrap();
            assert!(!proofs.is_empty(), "{fact} has no proof\n{context}");
            for proof in proofs {
                let leaves = proof.leaves();
                assert!(leaves.iter().all(|quad| snapshot.contains(quad).unwrap()), "{proof}\n{context}");
                // A rule counts if each of its statements is there, whatever its blank nodes are called.
                let only = Database::in_memory(&world.database.options()).unwrap();
                only.commit(&Default::default(), |it| leaves.iter().try_for_each(|quad| it.insert(quad.clone())))
                    .unwrap();
                let is_there = |rule: &&Rule| {
                    only.select(format!("SELECT * {{ GRAPH ?g {{ {} }} }}", rule.text)).unwrap().next().is_some()
                };
                let rules: Vec<_> = world.rules.iter().filter(is_there).cloned().collect();
                assert!(world.holds(&rules, &world.facts_among(&leaves), &fact), "{proof}\n{context}");
                count += 1;
            }
        }
    }
    assert!(count > 100, "only {count} proofs were checked");
}

#[test]
fn undoing_ends_an_inference_and_deletes_nothing_needless() {
    let mut count = 0;
    for mut world in seeds(120).map(World::new).filter(|world| !world.maker.has_negation) {
        let Some(fact) = world.inference() else { continue };
        let (reasoning, context) = (world.database.snapshot().reasoning(), world.described(&world.data));
        let goal = Goal::Statement(reasoning.parse(&fact.to_string()).unwrap().remove(0));
        let plans = reasoning.undo(&goal, 3).unwrap_or_else(|error| panic!("{fact}: {error}\n{context}"));
        for plan in &plans {
            let removed = world.facts_among(&plan.statements);
            let rest = &merge(&world.data) - &removed;
            assert!(!world.holds(&world.rules, &rest, &fact), "{fact} outlasts {plan}\n{context}");
            for spared in removed {
                assert!(world.holds(&world.rules, &(&rest | &[spared].into()), &fact), "{fact}: {plan}\n{context}");
            }
        }
        world.database.update(plans[0].to_string()).unwrap();
        assert_eq!(world.database.snapshot().reasoning().explain(&goal, 1).unwrap(), [], "{context}");
        count += 1;
    }
    assert!(count > 30, "only {count} inferences were undone");
}

#[test]
fn neighbours_without_names_imply_what_they_would_with_names() {
    let mut owed = 0;
    for seed in seeds(300) {
        let mut maker = Maker { rng: Rng::with_seed(seed), has_negation: false, has_links: false, has_keys: false };
        let (rules, data): (_, Vec<_>) = (maker.existential_schema(), (0..8).map(|_| maker.statement()).collect());
        let text = rules.iter().map(|rule| format!("{}\n", rule.text)).collect::<String>() + &joined(&data);
        let is_named = |row: &String| row.starts_with(":i") && !row.contains('/') && !row.contains("owl:");
        let [expected, without] = [&rules[..], &rules[2..]].map(|rules| {
            let closure = chain(rules, &data.iter().cloned().collect(), &BTreeMap::new());
            closure.iter().map(Fact::to_string).filter(is_named).collect::<BTreeSet<_>>()
        });
        let solutions = database("", &text).select(Request::new("SELECT * { ?s ?p ?o }").reasoning()).unwrap();
        let row = |it: edgelore::Solution| it.values().iter().flatten().map(short).collect::<Vec<_>>().join(" ");
        let found: BTreeSet<_> = solutions.map(|solution| row(solution.unwrap())).filter(is_named).collect();
        assert!(found == expected, "seed {seed}: +{:?} -{:?}\n{text}", &found - &expected, &expected - &found);
        owed += u64::from(expected != without);
    }
    assert!(owed > seeds(300).end / 10, "only {owed} schemas needed their existentials");
}
