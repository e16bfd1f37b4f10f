//! Encodings, lax loading, result formats and obfuscation over HTTP.

use crate::Fixture;

#[test]
fn a_code_page_is_named_and_never_guessed_unseen() {
    let server = Fixture::new("", "", |_| {});
    let put = |kind, body: &[u8]| server.send("PUT /db?default", &[("content-type", kind)], body);
    let xml = b"<?xml version='1.0' encoding='ISO-8859-1'?><T xmlns='urn:' xmlns:u='urn:' u:p='caf\xE9'/>";
    put("text/turtle", b"[] <urn:p> 'caf\xE9' .").is(400, "charset");
    put("text/turtle; charset=klingon", b"").is(415, "not a known encoding");
    for (kind, body) in [("text/turtle; charset=latin1", &b"[] <urn:p> 'caf\xE9' ."[..]), ("application/rdf+xml", xml)]
    {
        put(kind, body).ok();
        assert_eq!(server.rows("", "SELECT ?o { ?s <urn:p> ?o }"), ["\"café\""]);
    }
    put("text/turtle", br#"{"@id": "urn:a", "urn:p": 1}"#).is(400, "this is JSONLD");
}

#[test]
fn lax_loading_answers_with_what_it_rejected() {
    let server = Fixture::new("", "", |_| {});
    let report = server.send("POST /db?default&lax=true", &[], ":a :p 1 .\n:a :p ! .\n:a :p 3 .").json();
    assert_eq!((&report["added"], &report["rejected"][0]["line"]), (&2.into(), &2.into()));
    assert_eq!(report["rejected"][0]["text"], ":a :p ! .");
}

#[test]
fn a_page_of_results_runs_nothing() {
    let server = Fixture::new("", "", |_| {});
    let query = format!("GET /db/query?query={}", crate::encoded("SELECT ('<script>' AS ?x) {}"));
    let page = server.send(&query, &[("accept", "text/html")], "");
    assert!(
        page.headers["content-security-policy"] == "sandbox"
            && page.text.contains("<td>&quot;&lt;script&gt;&quot;</td>")
    );
}

#[test]
fn an_export_is_obfuscated_by_default_or_as_configured() {
    let server =
        Fixture::new("", "", |database| _ = database.update("INSERT DATA { <urn:a> rdfs:label 'abc' }").unwrap());
    // The published SHA-256 and MD5 of "abc".
    for line in ["GET /db/export?obf=DEFAULT", "POST /db/export"] {
        let text = server.call(line).ok();
        assert!(
            text.contains("rdfs:label \"ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad\"")
                && !text.contains("urn:a")
        );
    }
    let configured = |rest: &str| {
        let text = format!("@prefix obf: <tag:stardog:api:obf:> . [] a obf:Obfuscation ; {rest} .");
        server.send("POST /db/export", &[("content-type", "text/turtle")], text)
    };
    let text = configured("obf:digest 'MD5' ; obf:exclude [ obf:position obf:subject ]").ok();
    assert!(text.contains("<urn:a> rdfs:label \"900150983cd24fb0d6963f7d28e17f72\""), "{text}");
    configured("obf:exlude [ obf:pattern 'a' ]").is(400, "exlude");
    server.call("GET /db/export?obf=other").is(400, "obf is DEFAULT");
}
