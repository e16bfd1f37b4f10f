//! Folders, archives, rejects, contexts and obfuscation, alike with and without a server.

use std::io::{Cursor, Write};

use crate::Place;
use crate::serving::serve;

pub fn here_and_served(test: impl Fn(&Place)) {
    test(&Place::new());
    let place = Place::new();
    let _server = serve(&place);
    test(&place);
}

fn zipped(files: &[(&str, &[u8])]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in files {
        archive.start_file(*name, zip::write::SimpleFileOptions::default()).unwrap();
        archive.write_all(bytes).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

#[test]
fn folders_and_archives_give_their_rdf_and_name_the_rest() {
    here_and_served(|place| {
        std::fs::create_dir_all(place.path("my données/below")).unwrap();
        let archive = zipped(&[
            ("a/b.NT", b"<urn:a> <urn:p> \"1\" ."),
            ("c.json", br#"{"@id": "urn:a", "urn:p": 2}"#),
            ("README.txt", b"Hi"),
            ("__MACOSX/._b.nt", b"\0"),
        ]);
        for (name, bytes) in [
            ("é 1.TTL", &b":a :p 3 ."[..]),
            ("below/all.zip", &archive),
            ("below/dump", b":a :p 4 ."),
            ("old.ttl.bak", b":a :p 5 ."),
            ("pom.xml", b"<project/>"),
            (".x.ttl", b"!"),
        ] {
            place.write(&format!("my données/{name}"), bytes);
        }
        let ran = place.feed("db create -n all @urn:g 'my données' @ -", ":a :p 6 .");
        assert!(ran.out.contains("Loaded 5 triples to all from 5 file(s)"), "{} {}", ran.out, ran.err);
        assert!(
            ran.err.contains("such as old.ttl.bak, pom.xml") && ran.err.contains("such as README.txt"),
            "{}",
            ran.err
        );
        assert_eq!(place.ok("query all -f csv 'SELECT (COUNT(*) AS ?n) { GRAPH <urn:g> { ?s ?p ?o } }'"), "n\r\n4\r\n");
        assert_eq!(place.feed("data size 'my données/'", "").out, "4\n");

        place.write("cut.zip", &archive[..archive.len() - 30]);
        place.fails("data add all cut.zip", 1, "damaged or truncated");
        place.write("bad.zip", zipped(&[("a.ttl", b":a :p 7 ."), ("b.ttl", b"\n!")]));
        place.fails("data add all bad.zip", 1, "bad.zip/b.ttl:2");
        let mut twice = zipped(&[("a.ttl", b":a :p 7 ."), ("b.ttl", b":a :p 8 .")]);
        (0..twice.len() - 4)
            .for_each(|at| twice[at] = if twice[at..].starts_with(b"b.ttl") { b'a' } else { twice[at] });
        place.write("twice.zip", twice);
        place.fails("data add all twice.zip", 1, "two files of one name");
        place.write("letter.docx", zipped(&[("word/document.xml", b"<document/>"), ("mimetype", b"text")]));
        place.fails("data add all letter.docx", 1, "no RDF files");
        assert_eq!(place.size("all"), 5);
    });
}

#[test]
fn every_format_and_compression_comes_back() {
    here_and_served(|place| {
        place.ok("db create -n chain -o edge.properties=true examples/supply-chain.ttl");
        for (number, name) in ["a.brf.zst", "a.jsonld.bz2", "A.N3.GZ", "a.nq.zip"].into_iter().enumerate() {
            place.ok(&format!("data export chain {name}"));
            std::fs::rename(place.path(name), place.path("nameless")).unwrap();
            place.ok(&format!("db create -n d{number} -o edge.properties=true nameless"));
            assert_eq!(
                place.ok(&format!("data export d{number} -f nt")),
                place.ok("data export chain -f nt"),
                "{name}"
            );
        }
        place.fails("data export chain a.trix", 1, "write TRIG instead");
        let table =
            place.command("query chain -f binary_stardog 'SELECT * { ?s ?p ?o } ORDER BY ?s ?p ?o'").output().unwrap();
        place.write("a.brt", table.stdout);
        assert_eq!(
            place.ok("convert a.brt -i binary_stardog -f tsv"),
            place.ok("query chain -f tsv 'SELECT * { ?s ?p ?o } ORDER BY ?s ?p ?o'")
        );
    });
}

#[test]
fn rejects_are_counted_kept_and_can_be_added_once_mended() {
    here_and_served(|place| {
        place.write("a.ttl", "@prefix p: <urn:> .\np:a p:p 1 .\np:a p:p 'x'^^xsd:int .\np:a p:p 3 .\np:b p:p ! .\n");
        place.fails("db create -n a a.ttl --rejects none/r.ttl", 1, "none/r.ttl");
        place.fails("db create -n a --rejects a.ttl", 2, "holds no rejects");
        place.fails("convert a.ttl b.nt --rejects b.nt", 2, "name one file");
        let ran = place.feed("db create -n a a.ttl --lax", "");
        assert!(["a.ttl:3: ", "a.ttl:5: ", "rejected 2 bad"].iter().all(|part| ran.err.contains(part)), "{}", ran.err);
        assert!(place.feed("data add a a.ttl --rejects r.ttl", "").err.contains("which are in r.ttl"));
        let rejects = std::fs::read_to_string(place.path("r.ttl")).unwrap();
        assert!(rejects.contains("\n# a.ttl:3: ") && place.size("a") == 2);
        place.write("r.ttl", rejects.replace("'x'", "'2'").replace('!', "4"));
        place.ok("data add a r.ttl --rejects r.ttl");
        assert_eq!((place.size("a"), place.path("r.ttl").metadata().unwrap().len()), (4, 0));
    });
}

#[test]
fn a_guess_is_named_for_data_queries_and_properties() {
    here_and_served(|place| {
        place.write("a.ttl", b"<urn:caf\xE9> :p 'd\xE9j\xE0' .");
        place.write("a.rq", b"SELECT ?s { ?s :p 'd\xE9j\xE0' }");
        place.write("a.properties", b"# D\xE9j\xE0 vu\rdatabase.name=a\r");
        let ran = place.feed("db create -c a.properties a.ttl", "");
        assert_eq!(ran.err.matches("read as windows-1252").count(), 2, "{}", ran.err);
        let ran = place.feed("query a a.rq -f csv", "");
        assert!(ran.out.contains("urn:café") && ran.err.contains("a.rq is not UTF-8"));
        assert!(place.ok("data add a a.ttl --encoding cp1252").contains("Added 0"));
    });
}

#[test]
fn a_context_is_mapped_or_lies_beside_its_file() {
    here_and_served(|place| {
        place.write("examples/c.jsonld", r#"{"@context": {"@vocab": "urn:"}}"#);
        place.write("examples/a.jsonld", r#"{"@context": "c.jsonld", "@id": "urn:a", "p": "x"}"#);
        assert_eq!(place.ok("convert examples/a.jsonld -f nt --offline"), "<urn:a> <urn:p> \"x\" .\n");
        place.fails("db create -n a examples/a.jsonld", 1, "--context ADDRESS=FILE");
        place.ok("db create -n a examples/a.jsonld --context c.jsonld=examples/c.jsonld");
    });
    let (place, site) = (Place::new(), std::net::TcpListener::bind("127.0.0.1:0").unwrap());
    let host = site.local_addr().unwrap();
    place.write("a.jsonld", format!(r#"{{"@context": "http://{host}/", "p": 1}}"#));
    place.fails("data size a.jsonld", 1, "--allow-host");
    place.fails("data size a.jsonld --offline", 1, "nothing is fetched");
    let answering = std::thread::spawn(move || {
        let mut socket = site.accept().unwrap().0;
        std::io::BufRead::lines(std::io::BufReader::new(&socket)).map(Result::unwrap).find(String::is_empty);
        let context = r#"{"@context": {"p":"urn:p"}}"#;
        write!(socket, "HTTP/1.1 200 OK\r\ncontent-length: {}\r\n\r\n{context}", context.len()).unwrap();
    });
    assert_eq!(place.size(&format!("a.jsonld --allow-host {host}")), 1);
    answering.join().unwrap();
}

#[test]
fn an_obfuscated_query_answers_over_obfuscated_edges() {
    here_and_served(|place| {
        place.ok("db create -n chain -o edge.properties=true examples/supply-chain.ttl");
        place.ok(
            "query chain 'INSERT DATA { :NorthSteel rdfs:label \"North\"@en, \"Nord\"@de ; :in <urn:kept:a>, [] }'",
        );
        place.write("key", "correct horse battery\r\n");
        place.write("c.ttl", "PREFIX : <urn:hidden:> PREFIX obf: <tag:stardog:api:obf:> PREFIX k: <urn:kept:>
            [] a obf:Obfuscation ; obf:digest 'SHA-1' ; obf:exclude [ obf:namespace 'k' ], [ obf:position obf:predicate ; obf:pattern 'since$' ] .");
        place.write("q.rq", "PREFIX k: <urn:kept:> # North\nSELECT ?year (GROUP_CONCAT(LANG(?l); SEPARATOR='#') AS ?tags) {
            ?a :buysFrom { :source :Rumour ; :since ?year } ?b . # Steel\n ?b rdfs:label ?l, 'Nord'@de ; :in k:a FILTER(LANG(?l) = 'en' && xsd:int(?year) > 1) } GROUP BY ?year");
        let flags = "-c c.ttl --key-file key";
        place.ok(&format!("data obfuscate chain hidden.ttl {flags}"));
        let (data, query) = (
            std::fs::read_to_string(place.path("hidden.ttl")).unwrap(),
            place.ok(&format!("query obfuscate chain q.rq {flags}")),
        );
        assert!(
            ["Nor", "Steel", "buysFrom", "Rumour"].iter().all(|word| !data.contains(word) && !query.contains(word)),
            "{query}"
        );
        assert!(
            [&data, &query]
                .iter()
                .all(|text| ["urn:hidden:", "since", "urn:kept:a"].iter().all(|kept| text.contains(kept)))
        );
        assert_eq!(place.feed("query --edge-properties hidden.ttl - -f csv", &query).out, "year,tags\r\n2024,en\r\n");
        assert_eq!(place.size("--edge-properties hidden.ttl"), place.size("chain"));

        let keyless = place.feed("data obfuscate chain -c c.ttl", "");
        assert!(keyless.err.contains("without a key") && keyless.out.len() == data.len() && keyless.out != data);
        place.write("key", "short");
        place.fails(&format!("data obfuscate chain {flags}"), 1, "at least 16 bytes");
    });
}

#[test]
fn each_file_of_a_folder_has_its_own_blank_nodes_and_contexts() {
    let place = Place::new();
    for folder in ["f", "f/sub"] {
        std::fs::create_dir_all(place.path(folder).join(".c")).unwrap();
        place.write(&format!("{folder}/.c/one"), r#"{"@context": "two"}"#);
        place.write(&format!("{folder}/.c/two"), format!(r#"{{"@context": {{"n": "urn:{folder}"}}}}"#));
        place.write(&format!("{folder}/d.jsonld"), r#"{"@context": ".c/one", "@id": "_:b0", "n": 1}"#);
    }
    let query = "-f csv 'SELECT (COUNT(DISTINCT ?s) AS ?n) { ?s <urn:f>|<urn:f/sub> 1 MINUS { ?s <urn:f> 1 ; <urn:f/sub> 1 } ?t <urn:f/sub> 1 }'";
    place.ok("convert f all.nt --offline");
    ["all.nt", "./f --offline"]
        .iter()
        .for_each(|data| assert_eq!(place.ok(&format!("query {data} {query}")), "n\r\n2\r\n"));
}

#[test]
fn obfuscation_hides_other_datatypes_and_keeps_tags_and_casts() {
    let place = Place::new();
    place.write("key", "correct horse battery");
    place.write("a.ttl", r#":a :p 'secret'^^<urn:secret>, '"secret"'^^rdf:JSON, 'secret'^^xsd:NCName, 'secret'@en, '2020-01-01'^^xsd:date ."#);
    place.ok("data obfuscate a.ttl b.ttl --key-file key");
    assert!(!std::fs::read_to_string(place.path("b.ttl")).unwrap().contains("secret"));
    for test in [
        "DATATYPE(?o) = <urn:secret>",
        "?o = xsd:date('2020-01-01')",
        "?o = STRDT('2020-01-01', xsd:date)",
        "LANG(?o) IN ('fr', 'en')",
        "'en' = LANG(?o)",
        "?o = 'secret'@en",
    ] {
        let query = place.ok(&format!("query obfuscate a.ttl \"ASK {{ ?s ?p ?o FILTER({test}) }}\" --key-file key"));
        assert!(place.feed("query b.ttl - -f boolean", &query).out == "true" && !query.contains("secret"), "{query}");
    }
}
