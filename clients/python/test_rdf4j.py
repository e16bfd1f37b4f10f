"""Debian's RDF4J reads our binary data, TriX and binary results, and we read its."""

import subprocess
from pathlib import Path

import pytest
import requests
from support import AUTH, BINARY, trig

JARS = Path("/usr/share/java")
LIBRARIES = [
    "rdf4j-*[a-z]",
    "slf4j-api",
    "slf4j-nop",
    "commons-io",
    "commons-lang3",
    "commons-text",
    "commons-codec",
    "guava",
    "jackson-core",
]
BINARY_RDF, TRIG, TRIX = "application/x-binary-rdf", "application/x-trigstar", "application/trix"
TABLE, JSON = "application/x-binary-rdf-results-table", "application/x-sparqlstar-results+json"

# RDF4J declares the values that come twice, so some do.
PLAIN = """PREFIX : <urn:x:>
:a :name "Ada", "Bö 😀"@sv, "two\\nlines", "" ; :age 36 ; :knows _:b . _:b :age 36 . :g { :a :name "Ada" }
"""
QUOTED = PLAIN + '<< :a :knows _:b >> :since 2019 . :g { :c :doubts << << :a :age 36 >> :source "é"@fr >> }'


@pytest.fixture(scope="module")
def rdf4j(tmp_path_factory):
    classes = tmp_path_factory.mktemp("classes")
    path = ":".join([str(classes), *(str(jar) for name in LIBRARIES for jar in JARS.glob(f"{name}.jar"))])
    source = Path(__file__).parents[1] / "java" / "Convert.java"
    run("javac", "-Xlint:all,-path,-classfile", "-Werror", "-cp", path, "-d", classes, source)
    return lambda data, *arguments: run("java", "-Dfile.encoding=UTF-8", "-cp", path, "Convert", *arguments, data=data)


def run(*command, data=b""):
    done = subprocess.run(command, input=data, capture_output=True, check=False)
    assert done.returncode == 0, done.stderr.decode()
    return done.stdout


def convert(data, *flags):
    return run(BINARY, "convert", "-", *flags, data=data)


def statements(data):
    return sorted(convert(data, "-f", "nquads").splitlines())


@pytest.mark.parametrize(
    ("kind", "name", "text", "count"), [(BINARY_RDF, "binary", QUOTED, 10), (TRIX, "trix", PLAIN, 8)]
)
def test_data(rdf4j, kind, name, text, count):
    text = text.encode()
    assert len(statements(text)) == count
    assert statements(rdf4j(convert(text, "-f", name), "rdf", kind, TRIG)) == statements(text)
    assert statements(rdf4j(text, "rdf", TRIG, kind)) == statements(text)


def test_more_values_than_either_declares_at_once(rdf4j):
    text = "".join(f"<urn:s{n // 2}> <urn:p> <urn:o{n}> .\n" for n in range(50_000)).encode()
    assert statements(rdf4j(convert(text, "-f", "binary"), "rdf", BINARY_RDF, BINARY_RDF)) == statements(text)


def test_results(rdf4j, server, admin):
    admin.new_database("quoted", {}, trig(QUOTED))
    query = "SELECT ?s ?p ?o ?g { { ?s ?p ?o } UNION { GRAPH ?g { ?s ?p ?o } } } ORDER BY ?s ?p ?o ?g"

    def ask(kind):
        return requests.get(f"{server.url}/quoted/query", {"query": query}, auth=AUTH, headers={"Accept": kind}).content

    expected = ask("text/tab-separated-values")
    assert (expected.count(b"\n"), expected.count(b"<< ")) == (11, 3)
    theirs = rdf4j(ask(TABLE), "results", TABLE, TABLE)
    assert theirs != ask(TABLE)
    assert convert(theirs, "-i", "binary", "-f", "tsv") == expected
    assert convert(rdf4j(ask(TABLE), "results", TABLE, JSON), "-i", "json", "-f", "tsv") == expected
