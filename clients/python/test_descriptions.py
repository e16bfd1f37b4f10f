"""The OpenAPI description and the Prometheus page satisfy those formats' own tools."""

import requests
from openapi_spec_validator import validate
from prometheus_client.parser import text_string_to_metric_families
from support import AUTH, NAMES


def test_openapi_is_valid(server):
    description = requests.get(f"{server.url}/admin/openapi.json", auth=AUTH).json()
    validate(description)
    query = description["paths"]["/{db}/query"]["get"]
    assert {"db", "query", "default-graph-uri"} < {parameter["name"] for parameter in query["parameters"]}
    assert "201" in description["paths"]["/admin/databases"]["post"]["responses"]


def families(server, **parameters):
    page = requests.get(f"{server.url}/admin/status/prometheus", parameters, auth=AUTH).text
    parsed = list(text_string_to_metric_families(page))
    assert len({family.name for family in parsed}) == len(parsed)
    return {family.name: family for family in parsed}


def test_prometheus_parses(server, conn, edges):
    conn.select(NAMES)
    found = families(server)
    assert {family.type for family in found.values()} == {"gauge", "counter"}
    for name, kind, expected in [
        ("databases_size", "gauge", {"people": 9, "edges": 4}),
        ("databases_queries_count", "counter", {"people": 1, "edges": 0}),
    ]:
        assert found[name].type == kind
        assert {sample.labels["database"]: sample.value for sample in found[name].samples} == expected


def test_prometheus_filters(server):
    found = families(server, include="planCache", exclude="hits|ratio")
    assert found.keys() == {"databases_planCache_size"}
