//! Each command, with its output and its exit codes.

use crate::Place;

#[test]
fn databases_are_created_listed_and_dropped() {
    let place = Place::new();
    place
        .write("options.properties", "\u{FEFF}database.name=fromFile\r\nquery.timeout : 9s\r\nstrict.parsing=true\r\n");
    assert_eq!(
        place.ok("db create -c options.properties -o strict.parsing=false"),
        "Successfully created database 'fromFile'.\n"
    );
    let options = place.ok("metadata get -o query.timeout strict.parsing fromFile");
    assert!(options.contains("| query.timeout  | 9s    |\n| strict.parsing | false |"), "{options}");
    place.fails("db create -n fromFile", 1, "already exists");
    assert!(place.ok("db list").contains("| fromFile  |"));
    place.ok("db drop fromFile");
    place.fails("db drop fromFile", 1, "does not exist");
}

#[test]
fn a_bad_file_is_shown_and_changes_nothing() {
    let place = Place::with_example();
    place.write("good.ttl", ":a :p 1 .");
    place.write("bad.ttl", ":a :p 2 .\n:a :p 3 4 .");
    place.fails(
        "db create -n other good.ttl bad.ttl",
        1,
        "bad.ttl:2:9 (line 2, column 9)\n2 | :a :p 3 4 .\n  |         ^\n  = hint:",
    );
    assert!(!place.ok("db list").contains("other"));
    place.fails("data add chain --remove-all good.ttl bad.ttl", 1, "bad.ttl:2:9");
    place.fails("data add chain good.ttl missing.ttl", 1, "cannot read missing.ttl");
    assert_eq!(place.size("chain"), 20);

    let ran = place.feed("db create -n other -o database.ignore.bulk.load.errors=true good.ttl bad.ttl", "");
    assert!(ran.code == Some(0) && ran.err.contains("left out all of bad.ttl"), "{}", ran.err);
    assert_eq!(place.size("other"), 1);
}

#[test]
fn data_goes_in_and_out_of_graphs() {
    let place = Place::with_example();
    assert!(
        place
            .feed("data add chain -g urn:g -", "<urn:a> <urn:p> { <urn:k> <urn:v> } <urn:b>")
            .out
            .contains("Added 2 triples")
    );
    assert_eq!(
        place.ok("data export chain -g urn:g -f n-triples"),
        "<urn:a> <urn:p> <urn:b> .\n<< <urn:a> <urn:p> <urn:b> >> <urn:k> <urn:v> .\n"
    );
    assert!(place.feed("data export chain", "").err.contains("add -g ALL for the 2 statements"));
    place.ok("data export -g ALL chain all.nq.gz");
    assert_eq!(place.size("all.nq.gz"), 22);
    assert!(place.ok("data remove chain -g urn:g").starts_with("Removed 2 triples in"));
    assert!(
        place
            .ok("data remove chain examples/supply-chain.ttl")
            .starts_with("Removing data from file: examples/supply-chain.ttl\nRemoved 20")
    );
    place.ok("data add chain all.nq.gz");
    assert!(place.ok("data remove --all chain").starts_with("Removed 22"));
}

#[test]
fn a_failed_export_keeps_the_old_file() {
    let place = Place::new();
    place.write("in.trig", ":a :p 1 . :g { :a :p 2 }");
    place.write("out.ttl", "precious");
    place.fails("convert in.trig out.ttl", 1, "write TRIG or NQUADS");
    place.fails("data export in.trig out.ttl -g ALL", 1, "write TRIG or NQUADS");
    assert_eq!(std::fs::read_to_string(place.path("out.ttl")).unwrap(), "precious");
    assert_eq!(std::fs::read_dir(place.path("")).unwrap().count(), 3, "no draft is left, and no home is made");
}

#[test]
fn queries_print_only_their_result() {
    let place = Place::with_example();
    let query = "'SELECT ?s { ?b :buysFrom { :since ?y } ?s } ORDER BY ?y'";
    assert_eq!(place.ok(&format!("query chain {query} -f CSV -l 1 -o 1")), "s\r\nhttp://example.org/NorthSteel\r\n");
    assert_eq!(
        place.ok(&format!("query -b b=:BikeWorks y=2023 chain {query} -f tsv")),
        "?s\n<http://example.org/ChainMill>\n"
    );
    assert_eq!(place.feed("query execute chain - -f json", "ASK { ?s ?p ?o }").out, "{\"head\":{},\"boolean\":true}\n");
    assert!(place.ok("query chain 'DESCRIBE :FrameForge'").contains(":buysFrom :NorthSteel {| "));
    assert!(
        place
            .ok("query chain 'DELETE WHERE { :BikeWorks ?p ?o }'")
            .starts_with("Update query processed successfully in 00:")
    );
    assert_eq!(place.size("chain"), 11);
    let profile = place.ok("query explain --profile chain 'SELECT * { ?s a ?c }'");
    assert!(profile.starts_with("Profiling") && profile.contains("results: 3"), "{profile}");
}

#[test]
fn a_file_stands_for_a_read_only_database() {
    let place = Place::new();
    place.write("one.ttl", "<< <a> :p :b >> :k 1");
    assert_eq!(
        ["one.ttl", "one.ttl --edge-properties", "one.ttl --rdf-version 1.2"].map(|file| place.size(file)),
        [1, 2, 2]
    );
    assert_eq!(
        place.ok("query one.ttl --base http://b.example/ 'SELECT ?s { << ?s ?p ?o >> :k 1 }' -f tsv"),
        "?s\n<http://b.example/a>\n"
    );
    place.fails("query one.ttl 'CLEAR ALL'", 1, "A file is read-only");
    place.fails("convert --conformant one.ttl", 1, "not declared");
    place.write("odd.ttl", ":a :p <x y>");
    place.fails("data size odd.ttl", 1, "--lenient");
    let ran = place.feed("data size odd.ttl --lenient", "");
    assert!(ran.out == "1\n" && ran.err.contains("1 invalid IRI was taken as it is"), "{}", ran.err);
}

#[test]
fn prefixes_and_options_are_stored() {
    let place = Place::with_example();
    place.ok("namespace add chain --prefix my --uri urn:my:");
    place.write("more.ttl", "PREFIX more: <urn:more:>");
    place.ok("namespace import chain more.ttl");
    assert_eq!(
        place.ok("query chain 'SELECT (my:a AS ?x) (more:b AS ?y) {}' -f tsv"),
        "?x\t?y\n<urn:my:a>\t<urn:more:b>\n"
    );
    place.ok("namespace remove chain --prefix my");
    assert!(
        !place.ok("namespace list chain").contains("urn:my:")
            && place.ok("namespace export chain").contains("@prefix more: <urn:more:> .")
    );
    place.fails("namespace add chain --prefix 'a b' --uri urn:x", 1, "not a valid prefix");
    place.ok("db metadata set -o query.all.graphs=TRUE chain");
    assert!(place.ok("metadata get chain -o query.all.graphs").contains("| true "));
    place.fails("metadata set chain -o edge.properties=false", 1, "only be set at creation");
}

#[test]
fn wrong_usage_is_2_and_failure_1() {
    let place = Place::with_example();
    place.fails("frobnicate", 2, "unrecognized subcommand");
    place.fails("db create", 2, "needs a name");
    place.fails("query chain 'ASK {}' -f yaml", 2, "not a supported format");
    place.fails("query chain 'ASK {}' -f turtle", 2, "for CONSTRUCT and DESCRIBE");
    place.fails("query chain question.rq", 1, "cannot read question.rq");
    place.fails("query chian 'ASK {}'", 1, "Did you mean 'chain'");
    place.fails("query chain --timeout 20ms 'SELECT (SUM(STRLEN(CONCAT(STR(?a),STR(?b),STR(?c),STR(?d),STR(?e),STR(?f),STR(?g)))) AS ?n) { ?a ?p1 []. ?b ?p2 []. ?c ?p3 []. ?d ?p4 []. ?e ?p5 []. ?f ?p6 []. ?g ?p7 [] }'", 1, "timed out");
    assert!(place.ok("").contains("Usage:") && place.ok("help data add").contains("--remove-all"));
    assert!(place.ok("version").starts_with("edgelore 0.") && place.ok("completions bash").contains("--named-graph"));
}

#[test]
fn the_shell_runs_a_script_and_stops_at_a_failure() {
    let place = Place::with_example();
    let script = ".format tsv\nPREFIX x: <urn:x:>\nINSERT DATA { x:a x:p 1, 2 }\nSELECT ?o {\n  x:a x:p ?o\n}\nORDER BY DESC(?o)\nLIMIT 1\nASK { x:a x:p 3 }\nASK { ! }\nCLEAR ALL\n";
    let ran = place.feed("shell chain", script);
    assert_eq!((ran.code, ran.out.as_str()), (Some(1), "?o\n2\nfalse\n"), "{}", ran.err);
    assert_eq!(place.size("chain"), 22);
}

#[test]
fn a_script_keeps_an_update_whole_and_its_declarations() {
    let place = Place::with_example();
    assert_eq!(
        place.feed("shell chain", "DELETE WHERE { ?s ?p ?o } ;\nINSERT DATA { :a :b 'x'^^xsd:integer }\n").code,
        Some(1)
    );
    assert_eq!(place.size("chain"), 20);
    let script = "BASE <http://e/>\nPREFIX so: <m#> INSERT DATA { <r> :k so:a } ;\nINSERT DATA { <r> :k so:b }\nSELECT ?o { <r> :k ?o } ORDER BY ?p\n DESC(?o); # last\n";
    assert_eq!(place.feed("shell chain -f csv", script).out, "o\r\nhttp://e/m#b\r\nhttp://e/m#a\r\n");
}

#[test]
fn a_graph_flag_holds_for_writing_too() {
    let place = Place::with_example();
    place.ok("query chain -g :copy 'INSERT DATA { :a :p 1, 2 }'");
    place.ok("query chain -g :copy 'DELETE WHERE { ?s ?p 1 }'");
    place.fails("query chain -g ALL 'DELETE WHERE { ?s ?p ?o }'", 1, "several graphs");
    place.fails("query chain -b subj=:a 'DELETE WHERE { ?s ?p ?o }'", 1, "no variable ?subj");
    assert_eq!(place.ok("query chain -g :copy 'SELECT ?o { ?s ?p ?o }' -f tsv"), "?o\n2\n");
    place.ok("query chain -g :copy 'CLEAR DEFAULT'");
    assert_eq!(place.size("chain"), 20);
}
