//! `virtual` and `data-source`.

use std::os::unix::fs::PermissionsExt;

use edgelore_testkit::{Engine, PASSWORD, Relational};

use crate::Place;
use crate::serving::serve;

const TABLES: &str =
    "CREATE TABLE staff (id INTEGER PRIMARY KEY, name VARCHAR(9)); INSERT INTO staff VALUES (1, 'Ada');";
const MAPPING: &str =
    "MAPPING FROM SQL { SELECT * FROM staff } TO { ?it :name ?name } WHERE { BIND(template('urn:{id}') AS ?it) }";
const NAMES: &str = "query db -f csv 'SELECT ?name FROM <virtual://hr> { ?it :name ?name }'";

fn place_with(options: &[(&str, String)]) -> Place {
    let place = Place::new();
    place.write("hr.properties", options.iter().map(|(name, value)| format!("{name}={value}\n")).collect::<String>());
    place.write("hr.sms", MAPPING);
    place.write("people.csv", "Id;Name\n2;Bo\n");
    place.ok("db create -n db");
    place
}

#[test]
fn each_command_does_the_same_here_and_on_a_server() {
    let tables = Relational::new(Engine::Sqlite, TABLES).unwrap();
    for is_served in [false, true] {
        let place = place_with(&tables.options());
        let _server = is_served.then(|| serve(&place));
        for (line, code, words) in [
            ("virtual add hr.properties hr.sms", 0, "added virtual graph hr"),
            ("virtual add hr.properties hr.sms", 1, "exists already"),
            (NAMES, 0, "name\r\nAda\r\n"),
            ("data add db -g virtual://hr examples/supply-chain.ttl", 1, "can only be read"),
            ("db create -n other @virtual://hr examples/supply-chain.ttl", 1, "can only be read"),
            ("user add ada -N long-enough", 0, ""),
            ("user grant ada -a write -o db:db", 0, ""),
            ("data add db -g virtual://hr examples/supply-chain.ttl -u ada -p long-enough", 1, "can only be read"),
            ("query explain db 'ASK FROM <virtual://hr> { <urn:1> :name ?name }'", 0, "WHERE t0.\"id\" = ?"),
            ("virtual mappings hr", 0, MAPPING),
            ("virtual mappings hr -f r2rml", 0, "rr:template \"urn:{id}\""),
            ("virtual convert hr.sms -f stardog", 0, "sm:map"),
            ("virtual options hr", 0, "jdbc.password=***"),
            ("virtual add -n direct -s hr", 1, "data-source share hr"),
            ("data-source share hr", 0, "shared"),
            ("virtual add -n direct -s hr -d other", 0, "added"),
            ("virtual list", 0, "2 virtual graphs\ndirect\nhr\n"),
            ("virtual list db", 0, "1 virtual graphs\nhr\n"),
            ("virtual online hr", 0, "online"),
            ("virtual import db -g urn:g -s hr hr.sms", 0, "imported 1 triples"),
            ("virtual import db -g urn:g --remove-all hr.properties", 0, "Removed 1 triples\nSuccessfully imported 3"),
            ("virtual import db -g urn:g --remove-all hr.sms people.csv", 1, "a file is one table"),
            ("data size db", 0, "3\n"),
            ("virtual import db people.csv --option csv.class=:Person", 0, "imported 3 triples"),
            ("virtual import db missing.csv", 1, "missing.csv"),
            ("virtual import db hr.sms", 2, "Unable to determine"),
            ("data-source add hr.properties -n spare", 0, "added data source spare"),
            ("data-source list", 0, "2 data sources\nhr\nspare\n"),
            ("data-source remove hr", 1, "in use by virtual graphs: direct, hr"),
            ("virtual remove direct", 0, "removed"),
            ("data-source remove hr --force", 0, "removed"),
            (NAMES, 1, "Virtual Graph hr Not Found"),
        ] {
            let ran = place.feed(line, "");
            let said = format!("{}{}", ran.out, ran.err);
            assert!(
                ran.code == Some(code) && said.contains(words) && !said.contains(PASSWORD),
                "{line}: {:?} {said}",
                ran.code
            );
        }
    }
}

#[test]
fn a_printed_mapping_can_be_read_back() {
    let tables = Relational::new(Engine::Sqlite, TABLES).unwrap();
    let place = place_with(&tables.options());
    place.ok("virtual add hr.properties hr.sms");
    for line in ["mappings hr -f r2rml", "mappings hr -f stardog", "mappings hr -f sms2", "convert hr.sms -f r2rml"] {
        place.write("back.ttl", place.ok(&format!("virtual {line}")));
        place.ok("virtual add --overwrite hr.properties back.ttl");
        assert_eq!(place.ok(NAMES), "name\r\nAda\r\n");
    }
}

#[test]
fn a_backup_of_the_home_has_its_virtual_graphs() {
    let tables = Relational::new(Engine::Sqlite, TABLES).unwrap();
    let place = place_with(&tables.options());
    place.ok("virtual add hr.properties hr.sms");
    place.ok("server backup --to kept");
    std::fs::remove_dir_all(place.path("home")).unwrap();
    let backup = std::fs::read_dir(place.path("kept/system")).unwrap().next().unwrap().unwrap().path();
    place.ok(&format!("server restore {}", backup.display()));
    assert_eq!(place.ok(NAMES), "name\r\nAda\r\n");
    assert_eq!(place.path("home/virtual-graphs.json").metadata().unwrap().permissions().mode() & 0o077, 0);
}

#[test]
#[ignore = "it needs the servers of .ci/databases"]
fn a_password_may_be_in_services_sdpass() {
    for engine in [Engine::Postgres, Engine::MariaDb] {
        let tables = Relational::new(engine, TABLES).unwrap();
        let place = place_with(&tables.options()[..1]);
        let line =
            format!("localhost:{}:{}:edgelore:{}\n", engine.port().unwrap(), tables.name, PASSWORD.replace(':', "\\:"));
        place.fails("virtual add hr.properties hr.sms", 1, "hr");
        place.write("home/services.sdpass", line);
        std::fs::set_permissions(place.path("home/services.sdpass"), PermissionsExt::from_mode(0o600)).unwrap();
        place.ok("virtual add hr.properties hr.sms");
        assert_eq!(place.ok(NAMES), "name\r\nAda\r\n");
        assert!(!std::fs::read_to_string(place.path("home/virtual-graphs.json")).unwrap().contains(PASSWORD));
    }
}
