//! Where a command finds its credentials.

use std::os::unix::fs::PermissionsExt;

use crate::Place;
use crate::serving::serve;

#[test]
fn the_password_file_gives_the_first_line_that_matches() {
    let (served, place) = (Place::with_example(), Place::new());
    let server = serve(&served);
    assert_eq!(served.feed("user add ada", "a:b\\c #é\r\n").code, Some(0));
    served.ok("user add bo -N other");
    served.ok("user grant -a read -o db:chain ada");
    let port = server.1.rsplit(':').next().unwrap();
    let text = format!(
        "# Mine\n\nelsewhere:*:*:bo:wrong\n*:1:*:bo:wrong\nlocalhost:{port}:chain:ada:a\\:b\\\\c #é\n*:*:*:bo:other"
    );
    let utf16 = format!("\u{FEFF}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    for saved in [text.clone().into_bytes(), format!("\u{FEFF}{}\r\n", text.replace('\n', "\r\n")).into_bytes(), utf16]
    {
        place.write(".sdpass", saved);
        std::fs::set_permissions(place.path(".sdpass"), PermissionsExt::from_mode(0o600)).unwrap();
        assert_eq!(place.ok(&format!("data size {}/chain", server.1)), served.ok("data size chain"));
        place.fails(&format!("--server {} data size chain -u bo", server.1), 1, "the user bo lacks");
        assert!(place.ok(&format!("--server {} user list", server.1)).contains("| bo "));
        place.fails(&format!("--server {} user list -u ada", server.1), 2, "needs a password");
    }
    place.write(".sdpass", "*:*:bo:hunter2\n*:*:*:bo:other");
    std::fs::set_permissions(place.path(".sdpass"), PermissionsExt::from_mode(0o644)).unwrap();
    let ran = place.feed(&format!("--server {} db list", server.1), "");
    assert!(
        ran.code == Some(0)
            && ran.err.contains("chmod 600")
            && ran.err.contains("line 1 of")
            && !ran.err.contains("hunter2")
    );
}

#[test]
fn a_token_signs_in_and_the_owner_can_replace_a_lost_password() {
    let (served, place) = (Place::with_example(), Place::new());
    let server = serve(&served);
    let first = std::fs::read_to_string(served.path("home/admin.password")).unwrap();
    let token = place.ok(&format!("--server {} user token -p {first}", server.1));
    assert!(place.ok(&format!("--token {token} --server {} db list", server.1)).contains("chain"));

    served.ok("user passwd admin -N -found-");
    assert!(!served.path("home/admin.password").exists());
    place.fails(&format!("--server {} db list --token {token}", server.1), 1, "Authentication failed");
    place.ok(&format!("--server {} db list -p -found-", server.1));
    for name in ["users.json", "server.json", "databases"] {
        assert_eq!(served.path("home").join(name).metadata().unwrap().permissions().mode() & 0o077, 0, "{name}");
    }
}

#[test]
fn credentials_hold_without_a_server_too() {
    let place = Place::with_example();
    place.write("home/edgelore.properties", "logging.audit.enabled=true");
    place.ok("user add ada -N secret");
    let token = place.ok("user token -u ada -p secret");
    let ran = place.command("data size chain").env("EDGELORE_TOKEN", token.trim()).output().unwrap();
    assert!(String::from_utf8_lossy(&ran.stderr).contains("the user ada lacks"), "{ran:?}");
    place.fails(&format!("user passwd ada -N another --token {token}"), 1, "(-P)");
    place.fails("db list -u ada -p wrong", 1, "Authentication failed");
    assert!(
        std::fs::read_to_string(place.path("home/audit.log")).unwrap().contains(r#""sign-in-failed","user":"ada""#)
    );
}
