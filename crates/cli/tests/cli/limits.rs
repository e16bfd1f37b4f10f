//! Input past each limit of the readers is refused by name, in a process whose memory is capped.

use std::io::Write;
use std::process::{Command, Stdio};

const RDF: &str = "<rdf:Description xmlns='urn:' xmlns:rdf='http://www.w3.org/1999/02/22-rdf-syntax-ns#'>";
const BRDF: &[u8] = b"BRDF\0\0\0\x02\x05UTF-8";

/// Gives `convert` the `start`, and then `more` again and again unless that is empty. `cap` is in MiB.
#[track_caller]
fn refused(cap: usize, flags: &str, start: impl AsRef<[u8]>, more: impl AsRef<[u8]>, message: &str) {
    let line = format!("ulimit -d {} && exec \"$0\" convert - {flags}", cap << 10);
    let mut shell = Command::new("sh");
    shell
        .args(["-c", &line, env!("CARGO_BIN_EXE_edgelore")])
        .stdin(Stdio::piped())
        .stdout(Stdio::null())
        .stderr(Stdio::piped());
    let mut child = shell.spawn().unwrap();
    let (mut input, more) =
        (child.stdin.take().unwrap(), more.as_ref().repeat(1 + (1 << 20) / more.as_ref().len().max(1)));
    let _ = input.write_all(start.as_ref()).and_then(|()| (0..3000).try_for_each(|_| input.write_all(&more)));
    drop(input);
    let output = child.wait_with_output().unwrap();
    let said = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.code() == Some(1) && said.contains(message), "{:?}: {said:.600}", output.status);
}

fn numbered(count: usize, each: impl Fn(usize) -> String) -> String {
    (0..count).map(each).collect()
}

#[test]
fn depth_and_number() {
    refused(256, "-i ttl", ":a :p ", "[ :p ".repeat(1000) + ". ", "nested at most 256");
    refused(256, "-i rdf/xml", RDF, "<p rdf:parseType='Resource'>", "nested at most 4096");
    refused(
        256,
        "-i rdf/xml",
        format!("{RDF}<p {}/>", numbered(10_001, |at| format!("rdf:a{at}='' "))),
        "",
        "10000 attributes",
    );
    refused(256, "-i rdf/xml", format!("{RDF}<p xmlns='urn:{}'/>", "a".repeat(16 << 10)), "", "16 KiB");
    refused(256, "-i rdf/xml", RDF, "<p rdf:parseType='Resource' xml:base='a-long-folder/'>", "16 KiB");
    refused(256, "-i trix", "<TriX><graph><triple>", "<uri/>", "100,000 elements");
    refused(256, "-i jsonld", "", "{\"urn:p\":", "nested at most 1024");
    refused(640, "-i jsonld", "{\"urn:p\":[", "1,", "5 million values");
    refused(256, "-i binary", [BRDF, b"\x01"].concat(), b"\x07", "at most 256 triples");
    refused(
        512,
        "-i binary_rdf4j",
        b"BRTR\0\0\0\x04\0\0\0\x01\0\0\0\x01x".iter().chain(&[10; 300]).copied().collect::<Vec<_>>(),
        "",
        "at most 256 triples",
    );
    refused(
        1024,
        "-i json",
        format!(
            r#"{{"head":{{"vars":[{}"a"]}},"results":{{"bindings":[{}{{}}]}}}}"#,
            "\"a\",".repeat(999),
            "{},".repeat(10_000)
        ),
        "",
        "10 million cells",
    );
    refused(1024, "-i nt --lax", "", "!\n", "at most a million statements");
}

#[test]
fn growth() {
    let laughs = numbered(12, |at| format!("<!ENTITY e{} '{}'>", at + 1, format!("&e{at};").repeat(10)));
    for first in ["", "ha"] {
        refused(
            256,
            "-i rdf/xml",
            format!("<!DOCTYPE r [<!ENTITY e0 '{first}'>{laughs}]>{RDF}<p>&e12;</p>"),
            "",
            "entities may nest",
        );
    }
    refused(
        256,
        "-i rdf/xml",
        format!("<!DOCTYPE r [<!ENTITY e '{}'>]>{RDF}", "a".repeat(10_000)),
        "<p>&e;</p>",
        "20 times",
    );
    let doubling = b"\x03\x01\x07\x06\x01\x06\x00\x06\x01";
    refused(256, "-i binary", [BRDF, b"\x03\x00\x01\x02u:\x03\x01\x06\x00"].concat(), doubling, "at most 256 triples");
    let context = format!(
        r#"{{"@context": {{"@vocab": "urn:{}"}}, "@type": [{}"a"]}}"#,
        "v".repeat(16_000),
        "\"a\",".repeat(100_000)
    );
    refused(512, "-i jsonld", context, "", "100 times its own length");
    let chain = numbered(300, |at| format!("\"t{at:03}\": \"t{:03}:\",", at + 1));
    refused(256, "-i jsonld", format!(r#"{{"@context": {{{chain}"u": "urn:"}}}}"#), "", "at most 256 deep");
    refused(256, "", b"\x28\xB5\x2F\xFD\x00\xA8\x01\0\0", "", "zstd window");
}

#[test]
fn length() {
    refused(256, "-i binary", [BRDF, b"\x02\xFF\xFF\xFF\xFF\x07"].concat(), "", "256 MiB");
    refused(2048, "-i rdf/xml", format!("{RDF}<p>"), "a", "256 MiB");
    refused(2048, "-i jsonld", "{\"urn:p\":\"", "a", "256 MiB");
    refused(2048, "-i tsv", "?a\n", "1\n", "256 MiB");
    refused(4096, "-i nt", "<urn:a> <urn:p> \"", "a", "1 GiB");
}
