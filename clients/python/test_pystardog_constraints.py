"""pystardog's calls of constraints, and reports beside pySHACL's."""

import os
from pathlib import Path

import pyshacl
import pytest
from rdflib import SH, XSD, Graph
from stardog.content import File
from support import NS, refused, rows, trig

AXIOM = ":knows rdfs:range [ owl:onProperty :age ; owl:minCardinality 1 ] ."
SHAPE = f"PREFIX sh: <{SH}> :Aged sh:targetSubjectsOf :name ; sh:property [ sh:path :age ; sh:minCount 1 ] ."

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")


def results(report):
    parts = SH.focusNode, SH.resultPath, SH.value, SH.sourceConstraintComponent, SH.resultSeverity
    return sorted(tuple(str(report.value(it, part)) for part in parts) for it in report.objects(None, SH.result))


def test_constraints_are_added_listed_and_removed(conn):
    icv = conn.icv()
    icv.add(trig(AXIOM))
    icv.add(trig(SHAPE))
    icv.remove(trig(AXIOM))
    assert "minCount" in icv.list()
    assert "minCardinality" not in icv.list()
    assert [focus for focus, *_ in results(Graph().parse(data=icv.report()))] == [str(NS.cy)]
    icv.clear()
    assert "sh:conforms true" in icv.report()


def test_given_constraints_are_validated_explained_and_converted(conn):
    icv = conn.icv()
    assert (icv.is_valid(trig(AXIOM)), icv.is_valid(trig(AXIOM), str(NS.g1))) == (False, True)
    constraint, violations = icv.explain_violations(trig(AXIOM))
    assert (constraint.startswith(b"AxiomConstraint{:knows"), violations.strip()) == (True, b":ada :knows :cy")
    assert icv.explain_violations(trig(AXIOM), str(NS.g1)) == []
    assert rows(conn.select(icv.convert(trig(AXIOM)))) == ["ada"]


def test_a_transaction_is_validated_and_guarded(conn, people):
    conn.begin()
    conn.add(trig(":cy :age 7 ."))
    assert (conn.icv().is_valid(trig(AXIOM)), conn.icv().explain_violations(trig(AXIOM))) == (True, [])
    conn.commit()
    conn.icv().add(trig(AXIOM))
    people.set_options({"icv.enabled": True})
    conn.begin()
    conn.remove(trig(":cy :age 7 ."))
    with refused(400, "000IA2", "ICV validation failed"):
        conn.commit()


@pytest.mark.skipif("EDGELORE_DATA" not in os.environ, reason="EDGELORE_DATA is not set")
@pytest.mark.parametrize(("name", "count"), [("valid.ttl", 1), ("invalid.ttl", 8)])
def test_the_tutorials_reports_are_pyshacls(server, admin, name, count):
    folder = Path(os.environ["EDGELORE_DATA"]) / "stardog-tutorials" / "shacl"
    data, shapes = str(folder / name), str(folder / "music_shacl.ttl")
    admin.new_database("music", {"strict.parsing": False}, File(data))
    with server.connect("music") as conn:
        conn.icv().add(File(shapes))
        ours = results(Graph().parse(data=conn.icv().report(countLimit=-1)))
    # The files rely on Stardog's default prefixes.
    graph = Graph().parse(data=f"PREFIX xsd: <{XSD}>\n" + Path(data).read_text())
    assert ours == results(pyshacl.validate(graph, shacl_graph=shapes)[1])
    assert len(ours) == count
