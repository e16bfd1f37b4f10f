//! Full-text and spatial queries beside the scans that give the same answers, and what their indexes cost a load and a commit.

use std::fmt::Write;
use std::path::Path;
use std::time::Duration;

use fastrand::Rng;

use super::agreeing_times;
use crate::model::Model;
use crate::systems::{Server, edgelore};
use crate::timing::{self, geometric_mean, median};
use crate::workload::Query;
use crate::{Bench, Result, process};

const WORDS: usize = 200_000;
const LOADS: usize = 5;
const COMMITS: u64 = 500;
const PREFIXES: &str = "PREFIX geo: <http://www.opengis.net/ont/geosparql#> PREFIX unit: <http://qudt.org/vocab/unit#>
    PREFIX geof: <http://www.opengis.net/def/function/geosparql/> PREFIX wgs: <http://www.w3.org/2003/01/geo/wgs84_pos#>\n";

/// The word of a rank. Common ones are short, and none is the start of another.
fn word(rank: usize) -> String {
    let syllable = |number: usize| [b"bdfgklmnprstvz"[number % 14], b"aeiou"[number / 14 % 5]].map(char::from);
    let syllables =
        std::iter::successors(Some(rank), |rest| Some(rest / 70).filter(|&rest| rest > 0)).flat_map(syllable);
    syllables.chain(['h']).collect()
}

/// Literals of 4 to 16 words, which are as often used as Zipf's law says.
fn texts(count: u64, random: &mut Rng) -> String {
    let (words, mut text): (Vec<_>, _) = ((1..=WORDS).map(word).collect(), String::new());
    for number in 0..count {
        let length = random.usize(4..=16);
        let chosen: Vec<_> =
            (0..length).map(|_| words[(WORDS as f64).powf(random.f64()) as usize - 1].as_str()).collect();
        _ = writeln!(text, "<http://example.org/item/{number}> <http://example.org/text> \"{}\" .", chosen.join(" "));
    }
    text
}

/// A place in a box the size of Europe, as longitude and latitude.
fn place(random: &mut Rng) -> (f64, f64) {
    (f64::from(random.i32(-1_000_000..3_000_000)) / 1e5, f64::from(random.i32(3_500_000..6_500_000)) / 1e5)
}

fn points(count: u64, is_wkt: bool, random: &mut Rng) -> String {
    let line = |number| match place(random) {
        (x, y) if is_wkt => {
            format!("<http://example.org/place/{number}> geo:asWKT \"POINT({x} {y})\"^^geo:wktLiteral .\n")
        }
        (x, y) => format!("<http://example.org/place/{number}> wgs:lat {y:?} ; wgs:long {x:?} .\n"),
    };
    PREFIXES.to_owned() + &(0..count).map(line).collect::<String>()
}

fn query(text: String) -> Query {
    Query { group: "indexes", name: text.clone(), instance: 0, text: format!("{PREFIXES}{text}") }
}

/// Loads a file without `option` and with it, in turns, and serves both.
fn load_both(bench: &Bench, what: &str, option: &str, file: &Path, folder: &Path) -> Result<[Server; 2]> {
    let (homes, mut loads) = (["without", "with"].map(|name| folder.join(name)), [Vec::new(), Vec::new()]);
    for _ in 0..LOADS {
        for ((home, option), loads) in homes.iter().zip(["", option]).zip(&mut loads) {
            process::empty(home)?;
            loads.push(edgelore::load_with(bench, &[option], file, home)?);
        }
    }
    let [without, with] = loads.each_ref().map(|loads| median(loads.iter().map(|load| load.seconds).collect()));
    let [small, large] = loads.each_ref().map(|loads| loads[0].size / f64::from(1 << 20));
    println!(
        "Loading {what} takes {without:.2} s, and with {option} {with:.2} s: {:.2} times as long. On disk it is {small:.0} and {large:.0} MiB.",
        with / without
    );
    let [plain, indexed] = homes.map(|home| {
        let (process, connection) = edgelore::start(bench, &home)?;
        Ok::<_, crate::Error>(Server { model: Model::Plain, connection, query_path: edgelore::QUERY, process })
    });
    Ok([plain?, indexed?])
}

/// Each pair is a scan and a query for the same answer through the index.
fn compare(what: &str, [plain, indexed]: &[Server; 2], pairs: impl Iterator<Item = [String; 2]>) -> Result {
    let times = |pair: [String; 2]| {
        let [scan, search] = pair.map(query);
        agreeing_times(&[(plain, &scan), (indexed, &search)])
    };
    let times = pairs.map(times).collect::<Result<Vec<_>>>()?;
    let [scan, search] = [0, 1].map(|side| 1e3 * geometric_mean(times.iter().map(|pair| pair[side])));
    let least = times.iter().map(|pair| pair[0] / pair[1]).fold(f64::MAX, f64::min);
    println!(
        "{what}: {search:.2} ms, and by a scan {scan:.0} ms: {:.0} times as fast, and at least {least:.0}.",
        scan / search
    );
    Ok(())
}

/// Commits one statement at a time to each, and asks the indexed one for it at once.
fn commits(servers: &[Server; 2], mut statement_and_query: impl FnMut(u64) -> [String; 2]) -> Result {
    let mut times = [Vec::new(), Vec::new(), Vec::new()];
    for number in 0..COMMITS {
        let [statement, asking] = statement_and_query(number);
        let update = format!("{PREFIXES} INSERT DATA {{ {statement} }}");
        for (server, times) in servers.iter().zip(&mut times) {
            times.push(timing::seconds(|| server.connection.text(edgelore::UPDATE, &[("update", &update)]))?.1);
        }
        let mut body = Vec::new();
        times[2].push(timing::run_once(&servers[1], &query(asking), Duration::from_secs(20), &mut body)?);
        super::expect("lines of the answer", body.split_inclusive(|&byte| byte == b'\n').count() as u64, 2)?;
    }
    let [without, with, asking] = times.map(|times| 1e3 * median(times));
    println!(
        "A commit takes {without:.2} ms, and with the index {with:.2} ms. Finding it at once takes {asking:.2} ms."
    );
    Ok(())
}

fn search(bench: &Bench, folder: &Path, count: u64, random: &mut Rng) -> Result {
    let file = folder.join("texts.nt");
    std::fs::write(&file, texts(count, random))?;
    let servers = load_both(bench, &format!("{count} literals"), "search.enabled=true", &file, folder)?;
    let pair = |search: String, pattern: String| {
        let select = "SELECT ?s ?text { ?s <http://example.org/text> ?text";
        [
            format!("{select} FILTER(REGEX(?text, '{pattern}', 'i')) }}"),
            format!("{select} . ?text <tag:stardog:api:property:textMatch> ('{search}' -1) }}"),
        ]
    };
    let rare = || (0..10).map(|index| word(20_000 + 3_001 * index));
    compare(
        "A word of about 25 literals",
        &servers,
        rare().map(|word| pair(word.clone(), format!("\\\\b{word}\\\\b"))),
    )?;
    let starts = rare().map(|word| word[..6].to_owned());
    compare(
        "The start of such a word",
        &servers,
        starts.map(|start| pair(format!("{start}*"), format!("\\\\b{start}"))),
    )?;
    let phrases = (0..10).map(|index| format!("{} {}", word(20 + index), word(200 + index)));
    compare(
        "A phrase of two common words",
        &servers,
        phrases.map(|it| pair(format!("\"{it}\""), format!("\\\\b{it}\\\\b"))),
    )?;
    commits(&servers, |number| {
        let asking = format!("SELECT * {{ ?text <tag:stardog:api:property:textMatch> 'new{number}' }}");
        [format!("<urn:new> <urn:text> 'a text with new{number}'"), asking]
    })?;
    drop(servers);
    let usual = Model::Star.file(bench.generator, &bench.own_folder())?;
    load_both(bench, "the usual data", "search.enabled=true", &usual, folder).map(drop)
}

fn spatial(bench: &Bench, folder: &Path, count: u64, is_wkt: bool, random: &mut Rng) -> Result {
    let (file, property) = (folder.join("points.ttl"), if is_wkt { "geo:asWKT" } else { "wgs:lat" });
    std::fs::write(&file, points(count, is_wkt, random))?;
    let servers = load_both(bench, &format!("{count} points with {property}"), "spatial.enabled=true", &file, folder)?;
    let centres: Vec<_> = (0..5).map(|_| place(random)).collect();
    // The fastest scan reads the literals themselves, and measures only where a cheap bound does not decide.
    let tested = if is_wkt { "?value" } else { "?x" };
    let scan = |(x, y): &(f64, f64)| {
        format!("SELECT ?x {{ ?x {property} ?value FILTER(geof:nearby({tested}, {y:?}, {x:?}, 10, unit:Kilometer)) }}")
    };
    let nearby = |centre @ (x, y): &(f64, f64)| {
        [scan(centre), format!("SELECT ?x {{ ?x geof:nearby ({y:?} {x:?} 10 unit:Kilometer) }}")]
    };
    compare("geof:nearby, for about 30 points", &servers, centres.iter().map(nearby))?;
    compare("The same as a filter", &servers, centres.iter().map(|centre| [scan(centre), scan(centre)]))?;
    commits(&servers, |number| {
        let y = -1.0 - number as f64 / 100.0;
        let statement = if is_wkt {
            format!("geo:asWKT 'POINT(0 {y})'^^geo:wktLiteral")
        } else {
            format!("wgs:long 0 ; wgs:lat {y}")
        };
        [format!("<urn:new:{number}> {statement}"), format!("SELECT * {{ ?x geof:nearby ({y} 0 1 unit:Meter) }}")]
    })
}

pub fn run(bench: &Bench) -> Result {
    let (folder, count) = (bench.own_folder().join("indexes"), bench.generator.statements / 5);
    let mut random = Rng::with_seed(bench.generator.seed);
    process::empty(&folder)?;
    println!("\n## Indexes\n");
    if "search".contains(&bench.only) {
        search(bench, &folder, count, &mut random)?;
    }
    for is_wkt in [true, false].into_iter().filter(|_| "spatial".contains(&bench.only)) {
        spatial(bench, &folder, count, is_wkt, &mut random)?;
    }
    process::empty(&folder)
}
