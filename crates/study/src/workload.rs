//! The queries: the 31 quin masks, some on the data alone and some on both, with constants from the data, and the user's own.

use edgelore::{Database, Model, Request, Result, Term};

use crate::Study;

/// The paper's limit on the rows of one query.
pub const MOST_ROWS: usize = 10_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Group {
    Quins,
    Data,
    Mixed,
    Own,
}

impl Group {
    pub const ALL: [Self; 4] = [Self::Quins, Self::Data, Self::Mixed, Self::Own];
}

pub struct Query {
    pub group: Group,
    pub name: String,
    pub text: String,
}

/// A statement with one key and value of its metadata.
type Quin = [String; 5];

fn can_be_written(term: &Term) -> bool {
    match term {
        Term::Triple(triple) => can_be_written(&triple.subject) && can_be_written(&triple.object),
        other => !matches!(other, Term::BlankNode(_)),
    }
}

/// The same for the same data.
fn sample(whole: &Database, study: &Study<'_>) -> Result<Vec<Quin>> {
    let pattern = "SELECT ?s ?p ?o ?k ?v { { << ?s ?p ?o >> ?k ?v } UNION { GRAPH ?g { << ?s ?p ?o >> ?k ?v } } }";
    let request = Request::new(pattern).model(Model::Rdf12).timeout(std::time::Duration::ZERO).monitor(&study.monitor);
    let (mut random, mut kept, mut seen) = (fastrand::Rng::with_seed(1), Vec::new(), 0);
    for solution in whole.select(request)? {
        let solution = solution?;
        if solution.values().iter().flatten().all(can_be_written) {
            seen += 1;
            let quin =
                || std::array::from_fn(|at| solution.values()[at].as_ref().map(Term::to_string).unwrap_or_default());
            match random.usize(..seen) {
                _ if kept.len() < study.samples => kept.push(quin()),
                place if place < kept.len() => kept[place] = quin(),
                _ => {}
            }
        }
    }
    Ok(kept)
}

pub fn queries(whole: &Database, study: &Study<'_>) -> Result<Vec<Query>> {
    let has_graphs = whole.snapshot().graph_size(&Default::default())? < whole.snapshot().size();
    let select = |columns: &str, pattern: String| {
        let pattern =
            if has_graphs { format!("{{ {pattern} }} UNION {{ GRAPH ?g {{ {pattern} }} }}") } else { pattern };
        format!("SELECT {columns} {{ {pattern} }} LIMIT {MOST_ROWS}")
    };
    let mut all = Vec::new();
    for (number, quin) in sample(whole, study)?.iter().enumerate() {
        let mut add = |group, name: &str, text| all.push(Query { group, name: format!("{name}/{}", number + 1), text });
        for mask in 1..32 {
            let (variables, is_free) = (["?s", "?p", "?o", "?k", "?v"], |place: usize| mask & (16 >> place) == 0);
            let [s, p, o, k, v] = std::array::from_fn(|at| if is_free(at) { variables[at] } else { &quin[at] });
            let free: Vec<_> = (0..5).filter(|&place| is_free(place)).map(|place| variables[place]).collect();
            let columns = if free.is_empty() { "(1 AS ?found)".into() } else { free.join(" ") };
            add(Group::Quins, &format!("quin-{mask:05b}"), select(&columns, format!("<< {s} {p} {o} >> {k} {v}")));
        }
        let [s, p, o, k, v] = quin;
        if !quin[..3].iter().any(|term| term.starts_with("<<")) {
            add(Group::Data, "entity", select("?p ?o", format!("{s} ?p ?o")));
            add(Group::Data, "value", select("?s", format!("?s {p} {o}")));
            add(Group::Data, "peers", select("?other ?o", format!("{s} {p} ?o . ?other {p} ?o")));
            add(Group::Data, "count", select("(COUNT(*) AS ?n)", format!("?s {p} ?o")));
            let (of_value, of_entity) = (format!("<< ?s {p} {o} >> {k} ?v"), format!("<< {s} ?p ?o >> {k} ?v"));
            add(Group::Mixed, "annotated", select("?p ?o ?v", format!("{s} ?p ?o . {of_entity}")));
            add(Group::Mixed, "optional", select("?s ?v", format!("?s {p} {o} OPTIONAL {{ {of_value} }}")));
            add(Group::Mixed, "lacking", select("?p ?o", format!("{s} ?p ?o FILTER NOT EXISTS {{ {of_entity} }}")));
            add(Group::Mixed, "onward", select("?s ?next", format!("<< ?s {p} {o} >> {k} {v} . ?s {p} ?next")));
        }
    }
    all.extend(study.queries.iter().cloned().map(|(name, text)| Query { group: Group::Own, name, text }));
    Ok(all)
}
