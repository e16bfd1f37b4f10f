"""pystardog's calls of reasoning."""

from support import NS, refused, rows, trig

PETS = """:Cat rdfs:subClassOf :Pet ; owl:disjointWith :Dog . :barks rdfs:domain :Dog . :tom a :Cat .
    :extra { :Pet rdfs:subClassOf :Animal }"""
QUERY = "SELECT ?it { ?it a :Animal } ORDER BY ?it"


def lines(proof, depth=0):
    below = [line for child in proof["children"] for line in lines(child, depth + 1)]
    return [f"{'  ' * depth}{proof['status']} {proof['expression']}", *below]


def pets(server, admin, **options):
    admin.new_database("pets", {name.replace("_", "."): value for name, value in options.items()}, trig(PETS))
    return server.connect("pets")


def test_each_kind_of_request_reasons_when_asked(server, admin):
    with pets(server, admin) as conn:
        assert (rows(conn.select(QUERY)), rows(conn.select(QUERY, reasoning=True))) == ([], ["tom"])
        assert (conn.ask("ASK { :tom a :Pet }"), conn.ask("ASK { :tom a :Pet }", reasoning=True)) == (False, True)
        assert b"Animal" in conn.graph("DESCRIBE :tom", reasoning=True)
        conn.update("INSERT { ?it :fed true } WHERE { ?it a :Pet }", reasoning=True)
        assert conn.ask("ASK { :tom :fed true }")


def test_a_named_schema(server, admin):
    with pets(server, admin, reasoning_schemas=f"small={NS.extra}") as conn:
        conn.update("INSERT DATA { :rex a :Pet }")
        assert rows(conn.select(QUERY, schema="small")) == ["rex"]
        assert rows(conn.select(QUERY, reasoning=True)) == ["rex", "tom"]


def test_a_transaction_reasons_about_its_own_changes(server, admin):
    with pets(server, admin) as conn, server.connect("pets") as other:
        conn.begin(reasoning=True)
        conn.add(trig(":kit a :Cat . :tom :barks true ."))
        assert (rows(conn.select(QUERY)), rows(other.select(QUERY, reasoning=True))) == (["kit", "tom"], ["tom"])
        assert lines(conn.explain_inference(trig(":kit a :Pet ."))[0]) == [
            "INFERRED :kit rdf:type :Pet",
            "  ASSERTED :Cat rdfs:subClassOf :Pet",
            "  ASSERTED :kit rdf:type :Cat",
        ]
        assert other.explain_inference(trig(":kit a :Pet .")) == []
        assert (len(conn.explain_inconsistency()), other.explain_inconsistency()) == (1, [])
        conn.rollback()


def test_consistency_of_all_graphs_or_one(server, admin):
    with pets(server, admin) as conn:
        assert conn.is_consistent()
        conn.update("INSERT DATA { GRAPH :noises { :tom :barks true } }")
        assert (conn.is_consistent(), conn.is_consistent(str(NS.noises))) == (False, True)
        [proof] = conn.explain_inconsistency()
        assert lines(proof)[0] == "VIOLATED :tom rdf:type owl:Nothing"
        assert "    ASSERTED :tom :barks true" in lines(proof)
        assert conn.explain_inconsistency(str(NS.noises)) == []


def test_a_commit_that_contradicts_is_refused(server, admin):
    with pets(server, admin, reasoning_consistency_automatic=True) as conn:
        with refused(400, "000IA2", "would be inconsistent"):
            conn.update("INSERT DATA { :tom :barks true }")
        assert conn.is_consistent()
