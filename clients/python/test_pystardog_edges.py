"""pystardog reads and writes edge properties."""

from xml.etree import ElementTree

import pytest
from stardog import content_types
from stardog.content import Raw
from support import NS, iri, refused, rows, trig

SINCE = "SELECT ?a ?b ?year { << ?a :knows ?b >> :since ?year } ORDER BY ?year"
EDGE = "SELECT ?edge { ?edge :since 2019 }"
BOTH = ["ada bo 2019", "bo cy 2021"]


def test_both_notations_assert_and_match(edges):
    assert rows(edges.select(SINCE)) == BOTH
    assert rows(edges.select("SELECT ?a ?b ?year { ?a :knows { :since ?year } ?b } ORDER BY ?year")) == BOTH
    assert edges.ask("ASK { :ada :knows/:knows :cy }") is True
    assert edges.size() == 4


def test_an_edge_in_results_is_a_statement(edges):
    [row] = edges.select(EDGE)["results"]["bindings"]
    assert row == {"edge": {"type": "statement", "s": iri("ada"), "p": iri("knows"), "o": iri("bo")}}
    statement = ElementTree.fromstring(edges.select(EDGE, content_type=content_types.SPARQL_XML)).find(
        ".//{*}statement"
    )
    assert [statement.findtext(f"{{*}}{part}/{{*}}uri") for part in "spo"] == [NS + n for n in ("ada", "knows", "bo")]


def test_the_w3c_encoding_on_request(admin, edges):
    admin.database("edges").set_options({"results.triple.encoding": "w3c"})
    [row] = edges.select(EDGE)["results"]["bindings"]
    value = {"subject": iri("ada"), "predicate": iri("knows"), "object": iri("bo")}
    assert row == {"edge": {"type": "triple", "value": value}}


def test_bindings_in_and_of_an_edge(edges):
    assert rows(edges.select(SINCE, bindings={"a": ":bo"})) == ["bo cy 2021"]
    assert rows(edges.select("SELECT ?y { ?edge :since ?y }", bindings={"edge": "<< :ada :knows :bo >>"})) == ["2019"]


def test_a_property_brings_its_edge_and_goes_with_it(edges):
    edges.begin()
    edges.add(trig("<< :cy :knows :di >> :since 2023 ."))
    edges.remove(trig(":ada :knows :bo ."))
    assert edges.commit() == {"added": 2, "removed": 2}
    assert rows(edges.select(SINCE)) == ["bo cy 2021", "cy di 2023"]


def test_deleting_a_property_leaves_the_edge(edges):
    edges.update("DELETE WHERE { << :ada :knows :bo >> :since ?year }")
    assert rows(edges.select(SINCE)) == ["bo cy 2021"]
    assert edges.ask("ASK { :ada :knows :bo }") is True


def test_an_edge_is_only_a_subject(edges):
    edges.begin()
    with refused(400, "QEIVR2", "subject"):
        edges.add(trig(":cy :doubts << :ada :knows :bo >> ."))
    edges.rollback()
    assert edges.size() == 4


@pytest.mark.parametrize("deleter_wins", [True, False])
def test_deleting_an_edge_conflicts_with_describing_it(server, edges, deleter_wins):
    describer = server.connect("edges")
    edges.begin()
    describer.begin()
    edges.update("DELETE DATA { :ada :knows :bo }")
    describer.update("INSERT DATA { << :ada :knows :bo >> :weight 1 }")
    winner, loser = (edges, describer) if deleter_wins else (describer, edges)
    winner.commit()
    with refused(409, "QEWCE2"):
        loser.commit()
    assert winner.size() == (2 if deleter_wins else 5)


@pytest.mark.parametrize("kind", ["TURTLE", "TRIG", "NTRIPLES", "NQUADS"])
def test_export_and_construct_keep_properties(server, admin, edges, kind):
    kind = getattr(content_types, kind)
    built = edges.graph("CONSTRUCT WHERE { << ?a :knows ?b >> :since ?year }", content_type=kind)
    for name, data in (("exported", edges.export(kind)), ("built", built)):
        # Without edge properties nothing is implied, so the edges must be in the text.
        admin.new_database(name, {}, Raw(data, kind, name="copy.data"))
        with server.connect(name) as copy:
            assert (rows(copy.select(SINCE)), copy.size()) == (BOTH, 4)


def test_a_format_without_edges_is_refused(edges):
    with refused(406, "00UOE2", "RDF/XML"):
        edges.export(content_types.RDF_XML)
