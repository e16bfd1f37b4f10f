//! Seeded, Wikidata-shaped data: a class hierarchy, places, companies and people with skewed links, labels in several
//! languages, a long tail of properties, and one to four metadata keys on about a third of the claims.
//!
//! Each entity follows from its number and the seed alone, so queries can take their constants from any of them.

use fastrand::Rng;

pub const ENTITY: &str = "http://www.wikidata.org/entity/";
pub const CLAIM: &str = "http://www.wikidata.org/prop/direct/";
pub const QUALIFIER: &str = "http://www.wikidata.org/prop/qualifier/";
pub const KEYS: [&str; 4] = ["since", "source", "confidence", "retrieved"];
const XSD: &str = "http://www.w3.org/2001/XMLSchema#";
const LANGUAGES: [&str; 5] = ["en", "de", "fr", "es", "ja"];

const CLASSES: u64 = 2000;
const COUNTRIES: u64 = 200;
const INDUSTRIES: u64 = 300;
const FIRST_OTHER: u64 = CLASSES + COUNTRIES + INDUSTRIES;
const TAIL_PROPERTIES: u64 = 400;
/// A little above what the rates below come to, so that links point at entities that exist.
const STATEMENTS_PER_ENTITY: u64 = 22;

/// Each kind's class is the entity with its number.
#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Class = 0,
    Place = 1,
    Company = 2,
    Person = 3,
    City = 4,
    Country = 5,
    Region = 6,
    Industry = 7,
    Work = 8,
}

/// Where each kind lies within every hundred of the later entities.
const SHARES: [(Kind, std::ops::Range<u64>); 5] =
    [(Kind::Region, 0..1), (Kind::City, 1..10), (Kind::Company, 10..20), (Kind::Person, 20..60), (Kind::Work, 60..100)];

/// Terms are in N-Triples.
pub struct Entity {
    pub number: u64,
    pub labels: Vec<String>,
    pub claims: Vec<Claim>,
}

pub struct Claim {
    pub property: u64,
    pub value: String,
    pub metadata: Vec<(&'static str, String)>,
}

impl Entity {
    /// How many statements it is in RDF-star.
    pub fn statements(&self) -> u64 {
        (self.labels.len() + self.claims.iter().map(|claim| 1 + claim.metadata.len()).sum::<usize>()) as u64
    }
}

#[derive(Clone, Copy)]
pub struct Generator {
    pub statements: u64,
    pub seed: u64,
    /// How many entities are sure to exist.
    pub linked: u64,
}

pub fn item(number: u64) -> String {
    format!("<{ENTITY}Q{number}>")
}

/// A number below `limit`; small ones are far more common.
fn skewed(random: &mut Rng, limit: u64) -> u64 {
    (limit as f64 * random.f64().powi(3)) as u64
}

pub fn word(random: &mut Rng, syllables: usize) -> String {
    let mut letter = |letters: &[u8]| char::from(letters[random.usize(..letters.len())]);
    (0..syllables).flat_map(|_| [letter(b"bdfghklmnprstvz"), letter(b"aeiou")]).collect()
}

fn typed(text: impl std::fmt::Display, datatype: &str) -> String {
    format!("\"{text}\"^^<{XSD}{datatype}>")
}

fn date(random: &mut Rng) -> String {
    typed(format_args!("{}-{:02}-{:02}", random.u32(1800..2026), random.u32(1..=12), random.u32(1..=28)), "date")
}

fn kind_of(number: u64) -> Kind {
    match number {
        _ if number < CLASSES => Kind::Class,
        _ if number < CLASSES + COUNTRIES => Kind::Country,
        _ if number < FIRST_OTHER => Kind::Industry,
        _ => SHARES.into_iter().find(|(_, share)| share.contains(&(number % 100))).map_or(Kind::Work, |(kind, _)| kind),
    }
}

impl Generator {
    pub fn new(statements: u64, seed: u64) -> Self {
        Self { statements, seed, linked: statements / STATEMENTS_PER_ENTITY }
    }

    pub fn name(&self) -> String {
        format!("{}-{}", self.statements, self.seed)
    }

    /// Whole entities, until there are enough statements.
    pub fn entities(self) -> impl Iterator<Item = Entity> {
        let mut made = 0;
        (0..).map(move |number| self.entity(number)).take_while(move |entity| {
            made += entity.statements();
            made - entity.statements() < self.statements
        })
    }

    /// An entity of a kind, where `choose` picks a number below its argument.
    pub fn pick(&self, kind: Kind, random: &mut Rng, choose: impl Fn(&mut Rng, u64) -> u64) -> u64 {
        match (kind, SHARES.into_iter().find(|(other, _)| *other == kind)) {
            (Kind::Country, _) => CLASSES + choose(random, COUNTRIES),
            (Kind::Industry, _) => CLASSES + COUNTRIES + choose(random, INDUSTRIES),
            (_, Some((_, share))) => {
                FIRST_OTHER + 100 * choose(random, (self.linked - FIRST_OTHER) / 100) + random.u64(share)
            }
            _ => choose(random, CLASSES),
        }
    }

    fn random(&self, number: u64, purpose: u64) -> Rng {
        Rng::with_seed(Rng::with_seed(self.seed).u64(..) ^ (4 * number + purpose).wrapping_mul(0x9E37_79B9_7F4A_7C15))
    }

    /// The entity that this one duplicates, as happens where sources are fused.
    pub fn original(&self, number: u64) -> Option<u64> {
        (number >= FIRST_OTHER + 100 && self.random(number, 3).u8(..20) == 0).then(|| number - 100)
    }

    pub fn entity(&self, number: u64) -> Entity {
        let (mut random, original) = (self.random(number, 0), self.original(number));
        let mut values = self.typical_values(number, &mut random);
        values.extend(self.tail_values(number));
        if let Some(original) = original {
            values.push((460, item(original)));
            values.extend(self.tail_values(original).into_iter().step_by(2));
        }
        let mut claims: Vec<Claim> = Vec::new();
        for (property, value) in values {
            if !claims.iter().any(|claim| claim.property == property && claim.value == value) {
                claims.push(Claim { property, value, metadata: self.metadata(property, &mut random) });
            }
        }
        let mut names = self.random(original.unwrap_or(number), 2);
        let label = |language| format!("\"{} {}\"@{language}", word(&mut names, 3), word(&mut names, 3));
        let others = LANGUAGES[1..].iter().filter(|_| random.u8(..4) == 0);
        Entity { number, labels: LANGUAGES[..1].iter().chain(others).map(label).collect(), claims }
    }

    /// The claims that go with its kind, by Wikidata's property numbers.
    fn typical_values(&self, number: u64, random: &mut Rng) -> Vec<(u64, String)> {
        let kind = kind_of(number);
        let link = |property, kind, random: &mut Rng| (property, item(self.pick(kind, random, skewed)));
        let amount = |property, limit, random: &mut Rng| (property, typed(skewed(random, limit) + 1, "integer"));
        let mut values = vec![(31, item(kind as u64))];
        match kind {
            Kind::Class if number == 0 => {}
            Kind::Class if (Kind::City as u64..=Kind::Region as u64).contains(&number) => {
                values.push((279, item(Kind::Place as u64)));
            }
            Kind::Class if number <= Kind::Work as u64 => values.push((279, item(0))),
            Kind::Class => {
                let first = Kind::Work as u64;
                values.extend((0..1 + u8::from(random.u8(..5) == 0)).map(|_| (279, item(random.u64(first..number)))));
            }
            Kind::Region | Kind::City => {
                values.extend([(31, item(Kind::Place as u64)), link(17, Kind::Country, random)]);
                let region = self.pick(Kind::Region, random, skewed);
                values.extend((kind == Kind::City || region < number).then(|| (131, item(region))));
                values.extend((0..random.u8(1..=5)).map(|_| amount(1082, 2_000_000, random)));
            }
            Kind::Company => {
                values.extend([link(159, Kind::City, random), link(17, Kind::Country, random), (571, date(random))]);
                values.extend((0..random.u8(1..=2)).map(|_| link(452, Kind::Industry, random)));
                values.extend(random.bool().then(|| amount(1128, 100_000, random)));
            }
            Kind::Person => {
                values.extend([link(19, Kind::City, random), (569, date(random))]);
                values.extend((0..random.u8(0..=2)).map(|_| link(108, Kind::Company, random)));
                // Half of the partners are near, which makes triangles.
                let partner = |random: &mut Rng| match random.bool() {
                    true => (1327, item(number / 10 * 10 + (number + random.u64(1..10)) % 10)),
                    false => link(1327, Kind::Person, random),
                };
                values.extend((0..random.u8(0..=4)).map(|_| partner(random)));
                values.extend(random.bool().then(|| (2048, typed(format_args!("1.{}", random.u8(45..)), "decimal"))));
            }
            Kind::Work => values.extend([link(31, Kind::Class, random), link(50, Kind::Person, random)]),
            Kind::Place | Kind::Country | Kind::Industry => {}
        }
        values
    }

    /// Each property of the tail has one kind of value.
    fn tail_values(&self, number: u64) -> Vec<(u64, String)> {
        let random = &mut self.random(number, 1);
        let claim = |random: &mut Rng| {
            let property = 3000 + skewed(random, TAIL_PROPERTIES);
            let value = match property % 10 {
                6 => date(random),
                7 => typed(random.u32(..1_000_000), "integer"),
                8 => format!("\"x{:012x}\"", random.u64(..1 << 48)),
                _ => item(skewed(random, self.linked)),
            };
            (property, value)
        };
        (0..random.u8(1..=9)).map(|_| claim(random)).collect()
    }

    fn metadata(&self, property: u64, random: &mut Rng) -> Vec<(&'static str, String)> {
        // A population means little without its date.
        let (mut keys, is_dated) = (KEYS, property == 1082);
        if !is_dated && random.f64() > 0.313 {
            return Vec::new();
        }
        random.shuffle(&mut keys[usize::from(is_dated)..]);
        let value = |key, random: &mut Rng| match key {
            "source" => format!("<https://sources.example.org/document/{}>", skewed(random, self.linked / 4)),
            "confidence" => typed(format_args!("0.{}{}", random.u8(5..10), random.u8(1..10)), "decimal"),
            "retrieved" => {
                let [month, day, hour, minute, second] = [1..13, 1..29, 0..24, 0..60, 0..60].map(|all| random.u8(all));
                let year = random.u32(2016..2026);
                typed(format_args!("{year}-{month:02}-{day:02}T{hour:02}:{minute:02}:{second:02}Z"), "dateTime")
            }
            _ => date(random),
        };
        keys[..random.usize(1..=4)].iter().map(|&key| (key, value(key, random))).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_third_of_the_claims_have_metadata_and_links_resolve() {
        let generator = Generator::new(400_000, 3);
        let entities: Vec<_> = generator.entities().collect();
        let claims: Vec<_> = entities.iter().flat_map(|entity| &entity.claims).collect();
        let annotated = claims.iter().filter(|claim| !claim.metadata.is_empty()).count();
        assert!((0.32..0.35).contains(&(annotated as f64 / claims.len() as f64)), "{annotated} of {}", claims.len());
        assert!(entities.len() as u64 >= generator.linked, "{}", entities.len());
        assert_eq!(generator.entity(7777).labels, entities[7777].labels);
    }
}
