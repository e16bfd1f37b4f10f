//! Versioning as Stardog's manual shows it, and `--at`.

use crate::Place;
use crate::serving::serve;

const VERSIONS: &str =
    "SELECT ?author ?msg { ?v a vcs:Version ; rdfs:comment ?msg ; prov:wasAttributedTo / rdfs:label ?author ;
    prov:generatedAtTime ?date } ORDER BY ?date";
const RECENT: &str = "PREFIX prov: <http://www.w3.org/ns/prov#> PREFIX vcs: <tag:stardog:api:versioning:>
    SELECT DISTINCT ?x { ?x a :Person SERVICE vcs:service {
        ?v a vcs:Version ; prov:generatedAtTime ?date ; vcs:updates/(vcs:additions|vcs:removals) ?update
        GRAPH ?update { ?x ?p ?o } FILTER (NOW() - ?date < 'PT24H'^^xsd:dayTimeDuration) } } ORDER BY ?x";

fn ids(listing: &str) -> Vec<&str> {
    listing.lines().filter_map(|line| line.strip_prefix("Version:")).map(str::trim).collect()
}

#[test]
fn the_commands_of_versioning_work_here_and_on_a_server() {
    for is_served in [false, true] {
        let place = Place::new();
        let files = [
            ("old.ttl", ":al a :Person ; :age 1 . :di a :Person ."),
            ("one.ttl", ":bo a :Person ."),
            ("t wo.ttl", ":al :age 2 ."),
        ];
        let more = [
            ("gone.ttl", ":al :age 1 ."),
            ("update.sparql", "INSERT DATA { :cy a :Person }"),
            ("all.rq", VERSIONS),
            ("recent.rq", RECENT),
        ];
        files.into_iter().chain(more).for_each(|(name, text)| place.write(name, text));
        let _server = is_served.then(|| serve(&place));
        place.ok("db create -o versioning.enabled=true -n myDb old.ttl");
        place.ok("user add -s ada -N secret");
        place.ok("vcs commit --add one.ttl 't wo.ttl' --remove gone.ttl -m 'An \"example\", é' myDb");
        place.ok("vcs tag --create v1 myDb");
        place.ok("vcs commit --query update.sparql -m another myDb -u ada -p secret");
        assert!(place.ok("vcs commit --remove one.ttl --add one.ttl myDb").starts_with("Nothing changed"));
        place.ok("data add myDb gone.ttl");

        let listing = place.ok("vcs list myDb");
        let ids = ids(&listing);
        assert!(ids.len() == 4 && listing.contains("Tag:       v1\n\n    An \"example\", é\n"), "{listing}");
        for (filter, expected) in
            [("--committer ada", 1..2), ("--limit 1 --after 2020-01-01", 0..1), ("--before 2020-01-01", 0..0)]
        {
            assert_eq!(self::ids(&place.ok(&format!("vcs list {filter} myDb"))), ids[expected]);
        }
        let rows = "author,msg\nadmin,Database creation\nadmin,\"An \"\"example\"\", é\"\nada,another\nadmin,\n";
        assert_eq!(place.ok("vcs query myDb all.rq -f csv").replace('\r', ""), rows);
        assert_eq!(
            place.ok("query myDb recent.rq -f tsv").replace("http://api.stardog.com/", ""),
            "?x\n<al>\n<bo>\n<cy>\n"
        );

        let diff = |rest: &str| {
            place
                .ok(&format!("vcs diff myDb {rest}"))
                .split_once("\n\n")
                .unwrap()
                .1
                .split_whitespace()
                .collect::<Vec<_>>()
                .join(" ")
        };
        assert_eq!(diff(""), "INSERT DATA { :al :age 1 . };");
        assert_eq!(
            diff("--single v1"),
            "DELETE DATA { :al :age 1 . }; INSERT DATA { :al :age 2 . :bo rdf:type :Person . };"
        );
        assert_eq!(diff(&format!("v1 --until {}", ids[1])), "INSERT DATA { :cy rdf:type :Person . };");

        let date = listing.lines().find_map(|line| line.strip_prefix("Date:")).unwrap().trim();
        for (at, count) in [(ids[3], 3), ("v1", 4), (date, 6)] {
            assert_eq!(place.ok(&format!("data export myDb --at '{at}' -f nt")).lines().count(), count);
            assert_eq!(
                place.ok(&format!("query myDb --at '{at}' 'SELECT * {{ ?s ?p ?o }}' -f csv")).lines().count(),
                1 + count
            );
        }
        place.fails("query myDb --at v1 'CLEAR ALL'", 1, "the past cannot be changed");
        place.fails("vcs query myDb 'CLEAR ALL'", 1, "only a query");
        place.fails("vcs diff myDb v2", 1, "no version or tag");

        assert!(place.ok("vcs revert myDb").starts_with("Successfully reverted database"));
        assert_eq!(place.size("myDb"), 5);
        place.ok(&format!("vcs revert myDb {} -m back", ids[3]));
        assert_eq!((place.size("myDb"), place.ok("vcs tag --list myDb").as_str()), (3, "v1\n"));
        place.ok("vcs tag --drop v1 myDb");
        assert_eq!(place.ok("vcs tag myDb"), "");

        place.ok("db create -n plain");
        place.fails("vcs commit --add one.ttl plain", 1, "versioning.enabled=true");
        place.fails("query plain --at v1 'ASK {}'", 1, "versioning.enabled=true");
    }
}
