"""SPARQLWrapper queries and updates by each method, in each format."""

from http.client import IncompleteRead

import pytest
from SPARQLWrapper import (
    CSV,
    GET,
    JSON,
    JSONLD,
    N3,
    POST,
    POSTDIRECTLY,
    RDFXML,
    TSV,
    TURTLE,
    URLENCODED,
    XML,
    SPARQLWrapper,
    SPARQLWrapper2,
)
from SPARQLWrapper.SPARQLExceptions import EndPointInternalError, EndPointNotFound, QueryBadFormed, Unauthorized
from support import AUTH, ENDLESS, NAMES, NS, PEOPLE, PRODUCT, graph, iri, rows, triples

# It only warns when an answer has another type than it asked for.
pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
WAYS = {"get": (GET, URLENCODED), "form": (POST, URLENCODED), "direct": (POST, POSTDIRECTLY)}
each_way = pytest.mark.parametrize("way", WAYS)
each_post = pytest.mark.parametrize("way", ["form", "direct"])


@pytest.fixture
def prepare(server, people):
    def prepare(text, result=JSON, way="form", database="people"):
        client = SPARQLWrapper(f"{server.url}/{database}/query", f"{server.url}/{database}/update", result)
        client.setCredentials(*AUTH)
        client.setMethod(WAYS[way][0])
        client.setRequestMethod(WAYS[way][1])
        client.setQuery(text)
        return client

    return prepare


@each_way
def test_select_in_each_format(prepare, way):
    def answer(result):
        return prepare(NAMES, result, way).queryAndConvert()

    assert rows(answer(JSON)) == ["Ada", "Bö", "Cy"]
    assert [node.firstChild.data for node in answer(XML).getElementsByTagName("literal")] == ["Ada", "Bö", "Cy"]
    assert answer(CSV).decode() == "name\r\nAda\r\nBö\r\nCy\r\n"
    assert answer(TSV).decode() == '?name\n"Ada"\n"Bö"@sv\n"Cy"\n'


@each_way
@pytest.mark.parametrize(("name", "expected"), [('"Bö"@sv', True), ('"a+b&c=d%20"', False)])
def test_ask(prepare, way, name, expected):
    text = f"ASK {{ :bo :name {name} }}"
    assert prepare(text, JSON, way).queryAndConvert()["boolean"] is expected
    [node] = prepare(text, XML, way).queryAndConvert().getElementsByTagName("boolean")
    assert node.firstChild.data == str(expected).lower()


@each_way
@pytest.mark.parametrize("text", ["CONSTRUCT WHERE { ?s ?p ?o }", "DESCRIBE :ada :bo :cy"])
def test_graphs_in_each_format(prepare, way, text):
    for result in (XML, RDFXML, JSONLD):
        assert set(prepare(text, result, way).queryAndConvert()) == set(graph(PEOPLE)), result
    for result in (TURTLE, N3):
        assert triples(prepare(text, result, way).queryAndConvert()) == set(graph(PEOPLE)), result


@each_way
def test_parameters(prepare, way):
    client = prepare("SELECT ?a ?b { ?s :name ?a GRAPH ?g { ?t :name ?b } }", way=way)
    client.addParameter("default-graph-uri", NS.g1)
    client.addParameter("named-graph-uri", NS.g2)
    assert rows(client.queryAndConvert()) == ["Di Ed"]


@each_post
def test_update(prepare, way):
    client = prepare('INSERT { ?who :name "Zoë & co" } WHERE { ?who :name ?name }', way=way)
    client.addParameter("using-graph-uri", NS.g1)
    assert client.query().response.status == 200
    assert rows(prepare("SELECT ?name { :di :name ?name }").queryAndConvert()) == ["Zoë & co"]


def test_one_address_for_queries_and_updates(server, people):
    client = SPARQLWrapper2(f"{server.url}/people")
    client.setCredentials(*AUTH)
    client.setMethod(POST)
    client.setQuery("DELETE WHERE { :ada :name ?name }")
    client.query()
    client.setQuery(NAMES)
    assert [(name.value, name.lang) for name in client.query().getValues("name")] == [("Bö", "sv"), ("Cy", None)]


@each_post
def test_edge_properties(prepare, edges, way):
    prepare("INSERT DATA { :cy :knows { :since 2023 } :di }", way=way, database="edges").query()
    prepare("DELETE DATA { :ada :knows :bo }", way=way, database="edges").query()
    answer = prepare("SELECT ?edge { ?edge :since ?y } ORDER BY ?y", way="get", database="edges").queryAndConvert()
    assert [row["edge"] for row in answer["results"]["bindings"]] == [
        {"type": "statement", "s": iri(s), "p": iri("knows"), "o": iri(o)} for s, o in (("bo", "cy"), ("cy", "di"))
    ]


@pytest.mark.parametrize("credentials", [(None, None), ("admin", "wrong")])
def test_credentials_are_needed(prepare, conn, credentials):
    for text in (NAMES, "CLEAR ALL"):
        client = prepare(text)
        client.setCredentials(*credentials)
        with pytest.raises(Unauthorized, match="SEAEE2"):
            client.query()
    assert conn.size() == 9


def test_errors(prepare):
    with pytest.raises(QueryBadFormed, match="QE0PE2"):
        prepare("SELECT * {").query()
    with pytest.raises(EndPointNotFound, match="0D0DU2"):
        prepare(NAMES, database="nowhere").query()
    client = prepare(ENDLESS)
    client.addParameter("timeout", "20")
    with pytest.raises(EndPointInternalError, match="QE0012"):
        client.query()


def test_an_answer_that_is_cut_short_does_not_look_whole(prepare, admin):
    # CSV has no closing mark, so only HTTP can tell.
    client = prepare(f"SELECT * {{ {PRODUCT} }}", CSV)
    client.addParameter("id", "long")
    with client.query().response as response:
        assert response.status == 200
        admin.kill_query("long")
        with pytest.raises((IncompleteRead, ConnectionResetError)):
            response.read(100_000_000)
