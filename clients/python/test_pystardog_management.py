"""pystardog stores queries, and lists and kills queries and processes."""

from concurrent.futures import ThreadPoolExecutor

import pytest
from support import ENDLESS, NAMES, eventually, refused, rows, trig

WHERE = ENDLESS.removeprefix("ASK")


def fields(stored):
    names = "name", "query", "creator", "database", "description", "shared", "reasoning"
    return tuple(getattr(stored, name) for name in names)


def test_store_list_and_delete(admin, people):
    plain = admin.new_stored_query("plain", NAMES)
    full = admin.new_stored_query("full", "ASK {}", {"database": "people", "description": "Så", "shared": True})
    assert fields(plain) == ("plain", NAMES, "admin", "*", None, False, False)
    assert fields(admin.stored_query("full")) == ("full", "ASK {}", "admin", "people", "Så", True, False)
    assert sorted(map(fields, admin.stored_queries())) == [fields(full), fields(plain)]
    assert plain.details.keys() == {"name", "query", "creator", "database", "description", "shared", "reasoning"}
    plain.delete()
    assert admin.stored_queries() == [full]
    for call in (plain.delete, lambda: admin.stored_query("plain")):
        with refused(404, "QEQNF2", "Stored query not found"):
            call()
    admin.clear_stored_queries()
    assert admin.stored_queries() == []


def test_update_a_stored_query(admin, conn):
    stored = admin.new_stored_query("names", NAMES)
    assert rows(conn.select("names", bindings={"who": ":cy"})) == ["Cy"]
    stored.update(description="Ages", query="SELECT ?age { ?who :age ?age } ORDER BY ?age")
    assert stored.description == "Ages"
    assert rows(conn.select("names")) == ["36", "41"]


def test_run_a_stored_update(admin, conn):
    admin.new_stored_query("forget", "DELETE WHERE { ?who :name ?name }")
    conn.update("forget", bindings={"who": ":bo"})
    assert rows(conn.select(NAMES)) == ["Ada", "Cy"]


def test_what_cannot_be_stored(admin):
    admin.new_stored_query("names", NAMES)
    with refused(422, "QE0QE2"):
        admin.new_stored_query("names", "ASK {}")
    with refused(400, "QE0PE2"):
        admin.new_stored_query("broken", "ASK {")
    assert [stored.query for stored in admin.stored_queries()] == [NAMES]


@pytest.mark.parametrize(
    ("call", "text", "kill"),
    [
        ("ask", ENDLESS, "kill_query"),
        ("select", f"SELECT * {WHERE}", "kill_process"),
        ("graph", f"CONSTRUCT {{ :a :b ?o1 }} {WHERE}", "kill_query"),
        ("update", f"INSERT {{ :a :b ?o1 }} WHERE {WHERE}", "kill_query"),
    ],
    ids=["ask", "select", "graph", "update"],
)
def test_list_and_kill_a_query(admin, conn, call, text, kill):
    with ThreadPoolExecutor() as pool:
        answer = pool.submit(getattr(conn, call), text, query_id="mine", timeout=60_000)
        [listed] = eventually(admin.queries)
        shown, process = admin.query("mine"), admin.process("mine")
        getattr(admin, kill)("mine")
        with refused(500, "00PCE2"):
            answer.result()
    expected = {"id": "mine", "query": text, "db": "people", "user": "admin", "status": "Running", "timeout": 60_000}
    assert expected.items() < listed.items() and expected.items() < shown.items()
    assert (process["type"], process["status"]) == ("Query", "RUNNING")
    eventually(lambda: admin.queries() == [])


def test_kill_a_transaction(admin, conn, other):
    transaction = conn.begin()
    conn.add(trig(":a :b :c ."))
    [process] = admin.processes()
    expected = {"id": transaction, "type": "Transaction", "db": "people", "user": "admin", "status": "RUNNING"}
    assert expected.items() < process.items()
    assert admin.process(transaction)["startTime"] == process["startTime"]
    assert admin.queries() == []
    admin.kill_process(transaction)
    with refused(404, "0D0TU2"):
        conn.commit()
    assert (admin.processes(), other.size()) == ([], 9)


def test_unknown_ids(admin):
    for call in (admin.query, admin.kill_query):
        with refused(404, "QEQNF2", ": Query not found: 77$"):
            call("77")
    for call in (admin.process, admin.kill_process):
        with refused(404, "00PNE2"):
            call("77")
