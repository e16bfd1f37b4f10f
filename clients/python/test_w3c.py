"""The W3C's tests of the SPARQL 1.1 Protocol, Graph Store Protocol and Service Description, from their manifests."""

import base64
import http.client
import io
import os
import re
from contextlib import closing
from http import HTTPStatus
from pathlib import Path
from urllib.parse import quote, urlsplit
from urllib.request import url2pathname

import pytest
from rdflib import RDF, RDFS, Graph, Namespace, URIRef
from rdflib.compare import isomorphic
from rdflib.query import Result
from stardog.content import File
from support import AUTH

if not os.environ.get("EDGELORE_SUITES"):
    pytest.skip("EDGELORE_SUITES is not set", allow_module_level=True)

SUITE = Path(os.environ["EDGELORE_SUITES"]).resolve() / "rdf-tests/sparql/sparql11"
MF = Namespace("http://www.w3.org/2001/sw/DataAccess/tests/test-manifest#")
UT = Namespace("http://www.w3.org/2009/sparql/tests/test-update#")
HT = Namespace("http://www.w3.org/2011/http#")
CNT = Namespace("http://www.w3.org/2011/content#")
SD = Namespace("http://www.w3.org/ns/sparql-service-description#")
RESULTS = {"application/sparql-results+xml", "application/sparql-results+json"}
FORMATS = {
    "boolean": RESULTS,
    "tabular": RESULTS | {"text/csv", "text/tab-separated-values"},
    "RDF": {"application/rdf+xml", "text/turtle", "application/n-triples"},
}


def path_of(node):
    return Path(url2pathname(urlsplit(node.identifier).path))


def name_of(node):
    return node.identifier.fragment


def members(node, predicate):
    head = node.value(predicate)
    return [] if head is None else list(head.items())


def entries(path, kind):
    """The tests of a manifest and of those that it includes, with any that it defines and forgets to list."""
    graph = Graph().parse(path)
    manifest = graph.resource(graph.value(None, RDF.type, MF.Manifest))
    tests = {entry.identifier for entry in members(manifest, MF.entries)} | set(graph.subjects(RDF.type, kind))
    found = [
        pytest.param(str(path.relative_to(SUITE)), graph.resource(test), id=test.fragment) for test in sorted(tests)
    ]
    found += [entry for included in members(manifest, MF.include) for entry in entries(path_of(included), kind)]
    assert found, f"{path} has no tests"
    return found


def send(server, host, method, path, headers, body=None):
    """Not with `requests`, which would rewrite the percent-encoding that some tests are about."""
    headers = headers | {"host": host, "authorization": "Basic " + base64.b64encode(":".join(AUTH).encode()).decode()}
    with closing(http.client.HTTPConnection(urlsplit(server.url).netloc, timeout=60)) as connection:
        connection.request(method, path, body, headers)
        response = connection.getresponse()
        return response, response.read()


def headers_of(message):
    return {str(h.value(HT.fieldName)).lower(): str(h.value(HT.fieldValue)) for h in members(message, HT.headers)}


def allows(expected, status):
    return name_of(expected) in (f"StatusCode{status // 100}xx", HTTPStatus(status).phrase.replace(" ", ""))


def check(expected, response, body):
    known = {
        RDF.type,
        HT.headers,
        HT.body,
        MF.expectedStatus,
        MF.expectedFormat,
        MF.expectedBoolean,
        MF.expectedLocation,
    }
    assert {predicate.identifier for predicate in expected.predicates()} <= known
    assert any(allows(status, response.status) for status in expected.objects(MF.expectedStatus)), (
        response.status,
        body,
    )
    for name, value in headers_of(expected).items():
        assert response.headers[name] == value
    kind = response.headers.get_content_type()
    if form := expected.value(MF.expectedFormat):
        assert kind in FORMATS[str(form)]
        result = Result.parse(io.BytesIO(body), content_type=kind)
        assert result.type == {"boolean": "ASK", "tabular": "SELECT", "RDF": "CONSTRUCT"}[str(form)]
    if (boolean := expected.value(MF.expectedBoolean)) is not None:
        assert Result.parse(io.BytesIO(body), content_type=kind).askAnswer is boolean.toPython()
    if content := expected.value(HT.body):
        wanted = Graph().parse(data=str(content.value(CNT.chars)), format=kind)
        assert isomorphic(Graph().parse(data=body, format=kind), wanted), body


def run(server, admin, entry, address):
    """Sends an entry's requests to a new database; `address` makes our path from the manifest's and the headers."""
    files = [(File(str(path_of(d.value(UT.graph)))), str(d.value(RDFS.label))) for d in entry.objects(UT.graphData)]
    admin.new_database("w3c", {}, *files)
    action, locations = entry.value(MF.action), {}
    requests = members(action, HT.requests)
    assert requests
    for request in requests:
        path, headers, content = str(request.value(HT.absolutePath)), headers_of(request), request.value(HT.body)
        text = str(content.value(CNT.chars)) if content else ""
        for variable, location in locations.items():
            path, text = path.replace(variable, quote(location, safe="")), text.replace(variable, location)
        body = text.encode(str(content.value(CNT.characterEncoding))) if content else None
        host, method = str(action.value(HT.connectionAuthority)), str(request.value(HT.methodName))
        response, answer = send(server, host, method, address(path, headers), headers, body)
        check(request.value(HT.resp), response, answer)
        if variable := request.value(HT.resp).value(MF.expectedLocation):
            assert response.headers["location"]
            locations[str(variable)] = response.headers["location"]


@pytest.mark.parametrize("shared", [False, True], ids=["two addresses", "one address"])
@pytest.mark.parametrize(("manifest", "entry"), entries(SUITE / "protocol/manifest.ttl", MF.ProtocolTest))
def test_protocol(server, admin, record_property, manifest, entry, shared):
    record_property("manifest", f"{manifest} at {'/{db}' if shared else '/{db}/query and /{db}/update'}")

    def address(path, headers):
        # A malformed update cannot be told from its request, only from the test's name.
        is_update = "update" in name_of(entry) and headers.get("content-type") != "application/sparql-query"
        return path.replace("/sparql/", "/w3c" if shared else "/w3c/update" if is_update else "/w3c/query", 1)

    run(server, admin, entry, address)


@pytest.mark.parametrize(
    ("manifest", "entry"), entries(SUITE / "graph-store-protocol/manifest.ttl", MF.GraphStoreProtocolTest)
)
def test_graph_store(server, admin, record_property, manifest, entry):
    record_property("manifest", manifest)
    run(server, admin, entry, lambda path, _: re.sub("^/gsp", "/w3c", re.sub("^/gsp/", "/w3c/graphs/", path)))


def returns_rdf(graph, endpoint):
    assert (None, RDF.type, SD.Service) in graph


def has_endpoint_triple(graph, endpoint):
    assert (None, SD.endpoint, endpoint) in graph


# The vocabulary's properties, each with its domain and its range: a class, its only values, or None for any IRI.
SCHEMA = {
    SD.endpoint: (SD.Service, None),
    SD.resultFormat: (SD.Service, None),
    SD.inputFormat: (SD.Service, None),
    SD.defaultEntailmentRegime: (SD.Service, None),
    SD.supportedLanguage: (SD.Service, {SD.SPARQL10Query, SD.SPARQL11Query, SD.SPARQL11Update}),
    SD.feature: (
        SD.Service,
        {SD.DereferencesURIs, SD.UnionDefaultGraph, SD.RequiresDataset, SD.EmptyGraphs, SD.BasicFederatedQuery},
    ),
    SD.defaultDataset: (SD.Service, SD.Dataset),
    SD.defaultGraph: (SD.Dataset, SD.Graph),
}


def conforms_to_schema(graph, endpoint):
    assert set(graph.objects(None, RDF.type)) == {SD.Service, SD.Dataset, SD.Graph}
    for subject, predicate, value in graph:
        if predicate != RDF.type:
            domain, allowed = SCHEMA[predicate]
            assert (subject, RDF.type, domain) in graph
            if allowed is None:
                assert isinstance(value, URIRef)
            else:
                assert value in (allowed if isinstance(allowed, set) else set(graph.subjects(RDF.type, allowed)))
    for kind, required in ((SD.Service, SD.endpoint), (SD.Dataset, SD.defaultGraph)):
        assert all((node, required, None) in graph for node in graph.subjects(RDF.type, kind))


@pytest.mark.parametrize(
    ("manifest", "entry"), entries(SUITE / "service-description/manifest.ttl", MF.ServiceDescriptionTest)
)
def test_service_description(server, admin, record_property, manifest, entry):
    """This manifest only names its tests, so each name has its function above."""
    record_property("manifest", manifest)
    checks = {
        "returns-rdf": returns_rdf,
        "has-endpoint-triple": has_endpoint_triple,
        "conforms-to-schema": conforms_to_schema,
    }
    admin.new_database("w3c", {"query.all.graphs": True})
    for headers in [{}, *({"accept": kind} for kind in sorted(FORMATS["RDF"]))]:
        response, body = send(server, "www.example", "GET", "/w3c/query", headers)
        kind = response.headers.get_content_type()
        assert (response.status, kind) == (200, headers.get("accept", "text/turtle"))
        checks[name_of(entry)](Graph().parse(data=body, format=kind), URIRef("http://www.example/w3c/query"))
