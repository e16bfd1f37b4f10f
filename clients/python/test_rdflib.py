"""rdflib uses the server as a store, and parses its exports back to the same graphs."""

import pytest
from rdflib import XSD, Dataset, Graph, Literal
from rdflib.compare import isomorphic
from rdflib.graph import DATASET_DEFAULT_GRAPH_ID as DEFAULT
from rdflib.plugins.stores.sparqlstore import SPARQLStore, SPARQLUpdateStore
from stardog.content import Raw
from support import AUTH, GRAPHS, NAMES, NS, PEOPLE, graph, rows, trig

AWKWARD = r"""
@prefix xsd: <http://www.w3.org/2001/XMLSchema#> .
:a a :Thing, [ :name "a class without a name" ] ;
    :text "", " <b>&amp;</b> ]]> ", "quote \" slash \\ tab \t line \n return \r", "snö 😀"@sv-fi ;
    :number 7, -1.5, 2.5e10, true, "2020-02-29"^^xsd:date, "x"^^:own ;
    :list (1 (:b) "three"), () ;
    :link <http://other.example/é?a=1&b=2#c>, <urn:x:y>, <http://api.stardog.com/a/b.>, : ;
    <http://other.example/terms#p> _:loop ;
    <https://schema.org/name> "prefixed" .
_:loop :next [ :next _:loop ] .
"""


def view(store, name=DEFAULT):
    remote = Graph(store, name)
    # Otherwise rdflib sends its own name for the default graph, as if that were a named one.
    remote.default_union = name == DEFAULT
    return remote


@pytest.fixture
def store(server, people):
    return SPARQLUpdateStore(f"{server.url}/people/query", f"{server.url}/people/update", auth=AUTH)


@pytest.mark.parametrize("method", ["GET", "POST", "POST_FORM"])
@pytest.mark.parametrize("result", ["xml", "json"])
def test_read_through_a_store(server, people, method, result):
    store = SPARQLStore(f"{server.url}/people/query", auth=AUTH, method=method, returnFormat=result)
    remote = view(store)
    assert (set(remote), len(remote)) == (set(graph(PEOPLE)), 7)
    assert (NS.bo, NS.name, Literal("Bö", lang="sv")) in remote
    assert (NS.bo, NS.name, Literal("Bö")) not in remote
    assert set(remote.objects(NS.ada, NS.knows)) == {NS.bo, NS.cy}
    assert set(view(store, NS.g1)) == set(graph(':di :name "Di" .'))
    answer = remote.query("SELECT ?age { ?who x:age ?age }", initNs={"x": NS}, initBindings={"who": NS.bo})
    assert [row.age.toPython() for row in answer] == [41]


@pytest.mark.parametrize("result", ["csv", "tsv"])
def test_tables_through_a_store(server, people, result):
    store = SPARQLStore(f"{server.url}/people/query", auth=AUTH, returnFormat=result)
    assert [str(row.name) for row in store.query(NAMES)] == ["Ada", "Bö", "Cy"]


@pytest.mark.parametrize("options", [{}, {"returnFormat": None}], ids=["default", "any"])
def test_construct_through_a_store(server, people, options):
    store = SPARQLStore(f"{server.url}/people/query", auth=AUTH, **options)
    assert set(view(store).query("CONSTRUCT WHERE { ?s ?p ?o }").graph) == set(graph(PEOPLE))


def test_construct_whichever_type_rdflib_lists_first(server, people):
    store = SPARQLStore(f"{server.url}/people/query", auth=AUTH, returnFormat=None)
    types = sorted(store.response_mime_types().split(", "))
    for first in types:
        store.response_mime_types = lambda first=first: ", ".join([first, *types])
        assert set(view(store).query("CONSTRUCT WHERE { ?s ?p ?o }").graph) == set(graph(PEOPLE)), first


@pytest.mark.parametrize("name", [DEFAULT, NS.g1], ids=["default", "named"])
def test_write_through_a_graph(store, conn, name):
    remote = view(store, name)
    before = set(remote)
    values = {Literal('two\nlines, "quoted" \\'), Literal("é", lang="fr"), Literal("2020-02-29", datatype=XSD.date)}
    for value in values:
        remote.add((NS.fay, NS.note, value))
    assert (set(remote.objects(NS.fay, NS.note)), conn.size()) == (values, 12)
    remote.set((NS.fay, NS.note, Literal(1)))
    remote.update("INSERT { ?who :age ?n } WHERE { ?who :note ?n }", initBindings={"who": NS.fay})
    assert set(remote) - before == set(graph(":fay :note 1 ; :age 1 ."))
    remote.remove((NS.fay, None, None))
    assert (set(remote), conn.size()) == (before, 9)


def test_a_dataset(store):
    dataset = Dataset(store)
    new = dataset.graph(NS.g3)
    new += graph(PEOPLE)
    assert set(store.contexts()) == {NS.g1, NS.g2, NS.g3}
    assert list(store.contexts((NS.ed, NS.name, None))) == [NS.g2]
    assert set(new) == set(graph(PEOPLE))
    dataset.remove_graph(NS.g1)
    assert set(store.contexts()) == {NS.g2, NS.g3}


def test_batched_changes_at_one_address(server, conn):
    store = SPARQLUpdateStore(auth=AUTH, autocommit=False)
    store.open(f"{server.url}/people")
    remote = view(store)
    remote.remove((None, NS.name, None))
    remote.add((NS.fay, NS.name, Literal("Fay")))
    assert conn.size() == 9
    remote.commit()
    assert rows(conn.select(NAMES)) == ["Fay"]
    assert len(remote) == 5


def test_edge_properties(server, edges):
    store = SPARQLUpdateStore(f"{server.url}/edges/query", f"{server.url}/edges/update", auth=AUTH)
    remote = view(store)
    remote.update("INSERT DATA { << :cy :knows :di >> :since 2023 }")
    remote.remove((NS.ada, NS.knows, NS.bo))
    assert set(remote.subject_objects(NS.knows)) == {(NS.bo, NS.cy), (NS.cy, NS.di)}
    answer = remote.query("SELECT ?a ?year { ?a :knows { :since ?year } ?b } ORDER BY ?year")
    assert [(row.a, row.year.toPython()) for row in answer] == [(NS.bo, 2021), (NS.cy, 2023)]


@pytest.mark.parametrize(
    "kind", ["text/turtle", "text/n3", "application/n-triples", "application/rdf+xml", "application/ld+json"]
)
def test_an_export_is_the_same_graph(server, admin, kind):
    admin.new_database("awkward", {}, trig(AWKWARD))
    conn = server.connect("awkward")
    for data in (conn.export(kind), conn.graph("CONSTRUCT WHERE { ?s ?p ?o }", content_type=kind, prettify=True)):
        assert isomorphic(Graph().parse(data=data, format=kind), graph(AWKWARD)), data.decode()


@pytest.mark.parametrize("kind", ["application/trig", "application/n-quads", "application/ld+json"])
def test_an_export_is_the_same_dataset(conn, kind):
    found = Dataset().parse(data=conn.export(kind, graph_uri="tag:stardog:api:context:all"), format=kind)
    expected = Dataset().parse(data=f"@prefix : <{NS}> . {PEOPLE} {GRAPHS}", format="trig")
    assert set(found.quads()) == set(expected.quads())
    assert len(set(found.quads())) == 9


@pytest.mark.parametrize("kind", ["text/turtle", "application/n-triples", "application/trig"])
def test_what_rdflib_writes_is_read(server, admin, kind):
    written = graph(AWKWARD)
    admin.new_database("awkward", {"query.all.graphs": True}, Raw(written.serialize(format=kind), kind, name="a.data"))
    found = Graph().parse(data=server.connect("awkward").graph("CONSTRUCT WHERE { ?s ?p ?o }"), format="turtle")
    assert isomorphic(found, written)
