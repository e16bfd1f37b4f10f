//! The queries: the quin look-ups, and the templates of `templates.txt` with seeded constants.

use fastrand::Rng;

use crate::generate::{CLAIM, ENTITY, Generator, Kind, QUALIFIER, item, word};

/// How many sets of constants a template has.
const INSTANCES: usize = 5;
const ANALYTIC_INSTANCES: usize = 3;

#[derive(Clone)]
pub struct Query {
    pub group: &'static str,
    /// That of its template.
    pub name: String,
    pub instance: usize,
    /// In RDF-star, without the prefixes.
    pub text: String,
}

impl Query {
    pub fn is_on_real_data(&self) -> bool {
        self.group == "real"
    }

    pub fn asks_for_metadata(&self) -> bool {
        self.text.contains("<<")
    }

    pub fn label(&self) -> String {
        format!("{}/{}", self.name, self.instance)
    }

    /// The same with each stretch of lines that are triple patterns in another order.
    pub fn shuffled(&self, random: &mut Rng) -> Self {
        let mut lines: Vec<_> = self.text.lines().collect();
        lines.chunk_by_mut(|a, b| a.ends_with(" .") && b.ends_with(" .")).for_each(|patterns| random.shuffle(patterns));
        Self { text: lines.join("\n"), ..self.clone() }
    }
}

/// Declares the prefixes that `text` uses.
pub fn with_prefixes(text: &str) -> String {
    let prefixes = [
        ("wd", ENTITY),
        ("campus", crate::schemas::universities::NAMESPACE),
        ("wdt", CLAIM),
        ("pq", QUALIFIER),
        ("wikibase", "http://wikiba.se/ontology#"),
        ("rdf", "http://www.w3.org/1999/02/22-rdf-syntax-ns#"),
        ("rdfs", "http://www.w3.org/2000/01/rdf-schema#"),
        ("xsd", "http://www.w3.org/2001/XMLSchema#"),
        ("lv2", "http://lv2plug.in/ns/lv2core#"),
        ("ui", "http://lv2plug.in/ns/extensions/ui#"),
        ("units", "http://lv2plug.in/ns/extensions/units#"),
        ("doap", "http://usefulinc.com/ns/doap#"),
        ("music", "http://stardog.com/tutorial/"),
        ("geo", "http://www.w3.org/2003/01/geo/wgs84_pos#"),
        ("pleiades", "http://pleiades.stoa.org/places/vocab#"),
        ("skos", "http://www.w3.org/2004/02/skos/core#"),
    ];
    let used = prefixes.iter().filter(|(name, _)| text.contains(&format!("{name}:")));
    used.map(|(name, namespace)| format!("PREFIX {name}: <{namespace}>\n")).chain([text.to_owned()]).collect()
}

/// All queries whose group or name contains `only`.
pub fn queries(generator: &Generator, only: &str) -> Vec<Query> {
    let mut all = quins(generator);
    for section in include_str!("templates.txt").split("\n== ").skip(1) {
        let Some(((group, name), text)) =
            section.split_once('\n').and_then(|(head, text)| Some((head.split_once(' ')?, text)))
        else {
            continue;
        };
        // Its own seed, so that adding a template changes no other's constants.
        let seed = name.bytes().fold(generator.seed, |seed, byte| seed.wrapping_mul(31).wrapping_add(byte.into()));
        let (mut random, most) =
            (Rng::with_seed(seed), if group == "analytic" { ANALYTIC_INSTANCES } else { INSTANCES });
        for instance in 0..if text.contains('%') { most } else { 1 } {
            all.push(Query { group, name: name.into(), instance, text: filled(text.trim(), generator, &mut random) });
        }
    }
    all.retain(|query| query.group.contains(only) || query.name.contains(only));
    all
}

fn filled(template: &str, generator: &Generator, random: &mut Rng) -> String {
    let any = |random: &mut Rng, limit| random.u64(..limit);
    let popular = |random: &mut Rng, limit: u64| random.u64(..limit.min(8));
    let duplicate = (random.u64(..generator.linked / 2)..).find(|&number| generator.original(number).is_some());
    let constants = [
        ("%entity", item(random.u64(..generator.linked))),
        ("%duplicate", item(duplicate.unwrap_or_default())),
        ("%country", item(generator.pick(Kind::Country, random, any))),
        ("%industry", item(generator.pick(Kind::Industry, random, any))),
        ("%region", item(generator.pick(Kind::Region, random, any))),
        ("%bigCountry", item(generator.pick(Kind::Country, random, popular))),
        ("%bigIndustry", item(generator.pick(Kind::Industry, random, popular))),
        ("%bigRegion", item(generator.pick(Kind::Region, random, popular))),
        ("%bigClass", item(Kind::Work as u64 + random.u64(1..8))),
        ("%person", item(generator.pick(Kind::Person, random, popular))),
        ("%year", random.u32(1810..2010).to_string()),
        ("%syllables", word(random, 2)),
    ];
    constants.iter().fold(template.to_owned(), |text, (name, value)| text.replace(name, value))
}

/// A quin is a claim with one key and value of its metadata. Each mask fixes some of the five, from the same quins.
fn quins(generator: &Generator) -> Vec<Query> {
    let mut random = Rng::with_seed(generator.seed);
    let sample = || {
        let entity = generator.entity(random.u64(..generator.linked));
        let claim = random.choice(&entity.claims)?;
        let (key, value) = random.choice(&claim.metadata)?;
        Some([
            item(entity.number),
            format!("wdt:P{}", claim.property),
            claim.value.clone(),
            format!("pq:{key}"),
            value.clone(),
        ])
    };
    let quins: Vec<_> = std::iter::repeat_with(sample).flatten().take(INSTANCES).collect();
    let query = |mask: u8, instance: usize| {
        let is_free = |place: usize| mask & (16 >> place) == 0;
        let variables = ["?s", "?p", "?o", "?k", "?v"];
        let [s, p, o, k, v] = std::array::from_fn(|at| if is_free(at) { variables[at] } else { &quins[instance][at] });
        let free: Vec<_> = (0..5).filter(|&place| is_free(place)).map(|place| variables[place]).collect();
        let projection = if free.is_empty() { "(1 AS ?found)".into() } else { free.join(" ") };
        let key = if is_free(3) { "?k a wikibase:Property .\n" } else { "" };
        let text = format!("SELECT {projection} {{\n<< {s} {p} {o} >> {k} {v} .\n{key}}} LIMIT 10000");
        Query { group: "quins", name: format!("quin-{mask:05b}"), instance, text }
    };
    (1..32).flat_map(|mask| (0..INSTANCES).map(move |instance| query(mask, instance))).collect()
}
