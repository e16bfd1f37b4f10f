//! The commands of constraints, on files, on a home and through a server.

use crate::Place;
use crate::serving::serve;

const SHAPES: &str = "PREFIX sh: <http://www.w3.org/ns/shacl#>
    :Named sh:targetClass :Staff ; sh:property [ sh:path :name ; sh:minCount 1 ] . :Chief rdfs:subClassOf :Staff .";

fn place() -> Place {
    let place = Place::new();
    place.write("data.ttl", ":ada a :Chief . :ben a :Staff ; :name 'Ben' ; :age -1 .");
    place.write("shapes.ttl", SHAPES);
    place.write("axiom.ttl", ":Chief rdfs:subClassOf :Staff .");
    place.write("age.rq", "\u{feff}SELECT ?who {\r\n  ?who :age ?age FILTER (?age < 0) }");
    place
}

#[test]
fn plain_files_are_validated_with_an_exit_code() {
    let place = place();
    let ran = place.feed("icv validate data.ttl axiom.ttl age.rq", "");
    let expected = "Data is NOT valid.\nThe following constraints were violated:\nAxiomConstraint{:Chief rdfs:subClassOf :Staff}\n    :ada\n\
        SPARQLConstraint{SELECT ?who { ?who :age ?age FILTER (?age < 0) }}\n    ?who=:ben\n";
    assert_eq!((ran.code, ran.out.as_str()), (Some(1), expected), "{}", ran.err);
    place.fails("icv validate data.ttl shapes.ttl", 0, "1 OWL or RDFS axiom(s) are not taken as constraints");
    place.fails("icv validate data.ttl", 0, "there are no constraints");
    place.fails("icv validate data.ttl data.ttl", 1, "there is no constraint among those statements");
    place.write("graphs.trig", ":g { :carl a :Chief }");
    place.fails("icv validate graphs.trig axiom.ttl", 0, "only the default graph was validated");
    assert_eq!(place.feed("icv validate graphs.trig axiom.ttl -g ALL", "").code, Some(1));
}

#[test]
fn constraints_are_kept_checked_explained_and_repaired() {
    for is_served in [false, true] {
        let place = place();
        let _server = is_served.then(|| serve(&place));
        place.ok("db create -n db -o versioning.enabled=true data.ttl");
        assert!(place.ok("icv add db axiom.ttl age.rq").starts_with("Successfully added constraints in 00:"));
        place.fails("icv add db shapes.ttl", 0, "not taken as constraints");
        place.ok("icv remove db age.rq");
        place.ok("icv export db all.ttl");
        place.ok("icv drop db");
        place.ok("icv add db all.ttl");

        let ran = place.feed("icv report db -l -1", "");
        assert!(ran.code == Some(1) && ran.out.contains("sh:focusNode :ada"), "{}{}", ran.out, ran.err);
        assert_eq!(place.ok("icv validate db --nodes :ben"), "Data is valid.\n");
        assert!(
            place
                .ok("icv explain db")
                .ends_with("    ASSERTED :ada rdf:type :Chief\n    NOT_INFERRED :ada rdf:type :Staff\n")
        );
        place.write("found.rq", place.ok("icv convert db"));
        assert!(place.ok("query db found.rq").contains(":ada"));
        place.fails("metadata set db -o icv.enabled=true", 1, "guard mode needs valid data");
        assert!(place.ok("icv fix db").starts_with("# Plan 1\nDELETE DATA {"));
        assert_eq!(place.size("db"), 4);
        place.ok("icv fix db --execute");
        place.ok("metadata set db -o icv.enabled=true");

        place.ok("db backup db");
        for line in [
            "data add db data.ttl",
            "query db 'DELETE WHERE { ?who :name ?name }'",
            "vcs revert db",
            "vcs commit --add data.ttl db",
        ] {
            place.fails(line, 1, "ICV validation failed, one or more constraints have been violated.");
        }
        place.ok("db optimize db");
        assert_eq!(place.ok("icv validate db"), "Data is valid.\n");
    }
}
