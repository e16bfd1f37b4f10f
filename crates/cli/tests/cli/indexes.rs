//! `query search` and spatial queries, here and on a server, for other users, and after kills.

use std::time::Duration;

use crate::Place;
use crate::kills::{numbers, send};
use crate::serving::{serve, serve_with};

const BOOKS: &str = ":a :title 'HTML and CSS', 'html'@en . :secret { :b :title 'HTML' , 'Forms in <html>' }";

#[test]
fn searching_works_here_and_on_a_server() {
    for is_served in [false, true] {
        let place = Place::new();
        place.write("books.trig", BOOKS);
        let _server = is_served.then(|| serve(&place));
        place.ok("db create -n catalog -o security.named.graphs=true books.trig");
        place.fails("query search -q html catalog", 1, "search.enabled=true");
        place.ok("metadata set -o search.enabled=true spatial.enabled=true -- catalog");
        let table = place.ok("query search -q html -l 2 -o 1 catalog");
        let lines: Vec<_> = table.lines().collect();
        assert_eq!(lines[1].split_whitespace().collect::<String>(), "|Index|Score|Hit|");
        assert!(lines.len() == 6 && lines[3].starts_with("| 2     | 0.1") && lines[4].starts_with("| 3 "), "{table}");
        let hits = |flags: &str| {
            let csv = place.ok(&format!("query search {flags} -f csv catalog"));
            csv.lines().skip(1).map(|line| line.split(',').next().unwrap().to_owned()).collect::<Vec<_>>()
        };
        assert_eq!(hits("-q html -g DEFAULT"), ["html", "HTML and CSS"]);
        assert_eq!(hits("-q '-css -forms' -g :secret urn:other"), ["HTML"]);
        assert_eq!(hits("-q html -t 0.12"), ["HTML", "html"]);
        assert!(place.ok("query search -q forms --highlight catalog").contains("<b>Forms</b> in &lt;html&gt;"));
        place.fails("query search -q 'html AND (css' catalog", 1, "at position 10");
        place.fails("query search -q html -t high catalog", 2, "must be a number");

        place.ok("user add ada -N secret");
        place.ok("user grant -a read -o db:catalog ada");
        place.ok("user grant -a read -o 'named-graph:catalog\\default' ada");
        assert_eq!(hits("-q html -l 2 -u ada -p secret"), ["html", "HTML and CSS"]);

        let update = "INSERT DATA { :c <http://www.w3.org/2003/01/geo/wgs84_pos#lat> 123 }";
        let ran = place.feed(&format!("query catalog '{update}'"), "");
        assert!(ran.code == Some(0) && ran.err.contains("\"123\" is not a latitude"), "{}", ran.err);
    }
}

#[test]
fn a_file_needs_no_option() {
    let place = Place::new();
    assert!(place.ok("query search -q '*ood' examples/supply-sites.ttl").contains("A flood stopped"));
    let near = place.ok("query examples/supply-sites.ttl 'SELECT ?x { ?x geof:nearby (51.4 6.8 9 unit:Kilometer) }'");
    assert!(near.contains(":ChainMill") && near.contains("returned 1 result"), "{near}");
}

#[test]
fn after_kills_the_indexes_have_what_the_database_has() {
    const PREFIXES: &str =
        "PREFIX wgs: <http://www.w3.org/2003/01/geo/wgs84_pos#> PREFIX geo: <http://www.opengis.net/ont/geosparql#>
        PREFIX geof: <http://www.opengis.net/def/function/geosparql/> PREFIX unit: <http://qudt.org/vocab/unit#>";
    let (place, mut most) = (Place::new(), 0);
    place.ok("db create -n db -o search.enabled=true spatial.enabled=true");
    for kill in edgelore_testkit::seeds(8) {
        let (server, mut random) = (serve_with(&place, "--disable-security"), fastrand::Rng::with_seed(kill));
        let url = &server.1.clone();
        let found = |pattern: &str| {
            numbers(url, "query", &format!("{PREFIXES} SELECT ?n {{ ?x :number ?n . {pattern} }} ORDER BY ?n"))
        };
        let all = found("");
        assert_eq!(found("?x :text ?l . ?l stardog:property:textMatch ('thing' -1)"), all, "kill {kill}");
        assert_eq!(found("?x geof:nearby (0 0 200 unit:Kilometer)"), all, "kill {kill}");
        most = all.last().copied().unwrap_or(0);
        let commit = |first: u64| {
            let thing = |n: u64| match n % 2 {
                0 => format!(":t{n} :number {n} ; :text 'thing {n}' ; wgs:lat 0 ; wgs:long '0.{n}' ."),
                _ => format!(":t{n} :number {n} ; :text 'thing {n}' ; geo:asWKT 'POINT(0.{n} 0)'^^geo:wktLiteral ."),
            };
            let (things, old): (String, _) = ((first..first + 300).map(thing).collect(), first / 2);
            let update = format!("{PREFIXES} INSERT DATA {{ {things} }} ; DELETE WHERE {{ :t{old} ?p ?o }}");
            send(url, "POST /db/update", "sparql-update", &update).is_some()
        };
        assert!(commit(most + 1));
        std::thread::scope(|scope| {
            scope.spawn(|| (most + 301..).step_by(300).all(commit));
            scope.spawn(
                || while kill % 2 == 1 && send(url, "PUT /admin/databases/db/optimize", "json", "").is_some() {},
            );
            std::thread::sleep(Duration::from_millis(random.u64(20..250)));
            drop(server);
        });
    }
    assert!(most > 2000);
}
