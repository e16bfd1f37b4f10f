//! Backing up, restoring, checking and repairing, here and through a server.

use std::path::PathBuf;

use crate::Place;
use crate::serving::serve;

fn file_with(place: &Place, ending: &str) -> PathBuf {
    let files = std::fs::read_dir(place.path("home/databases/chain")).unwrap().map(|file| file.unwrap().path());
    files.into_iter().find(|path| path.to_str().unwrap().ends_with(ending)).unwrap()
}

fn flip(path: &PathBuf) {
    let mut bytes = std::fs::read(path).unwrap();
    bytes[40] ^= 2;
    std::fs::write(path, bytes).unwrap();
}

fn last_word(text: &str) -> &str {
    text.split_whitespace().last().unwrap()
}

#[test]
fn a_database_is_backed_up_restored_copied_and_repaired() {
    for is_served in [false, true] {
        let place = Place::with_example();
        let (_server, size) = (is_served.then(|| serve(&place)), place.size("chain"));
        let said = place.ok("db backup chain");
        let backup = last_word(&said);
        assert!(
            backup.contains("home/.backup/chain/20") && place.ok("db backup --to far chain").contains("/far/chain/")
        );
        place.ok("data remove --all chain");
        place.fails(&format!("db restore {backup}"), 1, "Database already exists");
        place.fails("db restore home/.backup/chain", 1, "is not a backup");
        place.ok(&format!("db restore -n other {backup}"));
        place.ok(&format!("db restore -o {backup}"));
        place.ok("db copy --to third chain");
        place.fails("db optimize chain -o optimize.compact=false", 1, "not supported");
        for command in ["optimize", "migrate", "verify", "repair"] {
            assert!(place.ok(&format!("db {command} chain")).contains("'chain'"));
            place.fails(&format!("db {command} nonesuch"), 1, "does not exist");
        }
        assert_eq!(["chain", "other", "third"].map(|name| place.size(name)), [size; 3]);

        flip(&file_with(&place, ".terms"));
        place.fails("db verify chain", 1, ".terms: the page at byte 0 fails");
        place.fails("db backup chain", 1, "corrupt");
        let said = place.ok("db repair chain");
        assert!(
            said.contains("Nothing was lost") && PathBuf::from(last_word(&said)).join("repair-report.txt").exists()
        );
        assert!(place.ok("query chain examples/doubtful-links.rq").contains("returned 2 results"));
    }
}

#[test]
fn a_whole_home_is_backed_up_and_restored() {
    let place = Place::with_example();
    place.ok("user add ada -N secret");
    place.ok("stored add -n doubtful -d chain examples/doubtful-links.rq");
    let server = serve(&place);
    let said = place.ok("server backup");
    let restore = format!("server restore {}", last_word(&said));
    place.fails(&restore, 1, "server stop");
    drop(server);
    place.fails(&restore, 1, "--overwrite");
    place.fails(&restore.replace("server", "db"), 1, "a whole home");
    place.ok(&format!("{restore} --home new"));
    assert!(place.ok("query chain doubtful --home new").contains("returned 2 results"));
    assert!(place.ok("user list --home new").contains("ada"));
}

#[test]
fn the_system_catalog_is_repaired_from_its_copies() {
    let place = Place::with_example();
    place.ok("user add ada -N secret");
    place.ok("stored add -n doubtful -d chain examples/doubtful-links.rq");
    place.ok("db verify system");
    for name in ["users.json", "edgelore.home", "stored-queries.json", "stored-queries.json.copy"] {
        flip(&place.path("home").join(name));
    }
    place.fails("db list", 1, "db repair system");
    let said = place.ok("db repair system");
    assert!(said.contains("Mended: users.json") && said.contains("Lost: all of stored-queries.json"), "{said}");
    assert!(place.ok("user list").contains("ada") && PathBuf::from(last_word(&said)).join("users.json").exists());
}

#[test]
fn a_file_that_is_cut_beneath_a_server_ends_it_with_a_message() {
    let place = Place::with_example();
    let mut server = serve(&place);
    place.size("chain");
    std::fs::write(file_with(&place, ".run"), "").unwrap();
    assert_eq!(place.feed("query chain examples/doubtful-links.rq", "").code, Some(1));
    assert_eq!(server.0.wait().unwrap().code(), Some(1));
    assert!(std::io::read_to_string(server.0.stderr.take().unwrap()).unwrap().contains("cut short while in use"));
}
