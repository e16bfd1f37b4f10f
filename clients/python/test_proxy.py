"""`model proxy` and `model evaluate` in front of a real Oxigraph and a real Virtuoso."""

import subprocess

import pytest
import requests
import stores

PREFIX = "PREFIX : <urn:x:> "
DATA = """VERSION "1.2" PREFIX : <urn:x:>
:cleveland :held :president ~ :first {| :from 1885 ; :to 1889 |} ~ :second {| :from 1893 |} ; :name "Grover" .
:harrison :held :president ~ :third {| :from 1889 ~ :noted {| :source :archive |} |} ; :follows :cleveland ~ :all .
:mckinley :held :president ; :follows :harrison ~ :all .
:all :source :almanac .
"""
ANSWERS = {
    "SELECT ?who ?from { << ?who :held :president >> :from ?from }": "cleveland 1885; cleveland 1893; harrison 1889",
    "SELECT ?from ?to { :cleveland :held { :from ?from } ?o OPTIONAL { << :cleveland :held ?o >> :to ?to } }": (
        "1885 1889; 1893 "
    ),
    "SELECT ?who { ?who :held :president }": "cleveland; harrison; mckinley",
    "SELECT (COUNT(*) AS ?n) { ?who :held ?what }": "3",
    "SELECT ?p ?o { :cleveland ?p ?o }": "held president; name Grover",
    "SELECT ?who ?source { ?who :follows ?other {| :source ?source |} }": "harrison almanac; mckinley almanac",
    "SELECT ?s ?source { << << ?s :held ?o >> :from ?from >> :source ?source }": "harrison archive",
    "SELECT ?p ?k { << :harrison ?p :president >> ?k 1889 }": "held from",
    "SELECT ?t { ?t :to 1889 }": "<< <cleveland> <held> <president> >>",
    "SELECT ?who { ?who :follows/:follows/:name ?name }": "mckinley",
    "SELECT ?who { ?who :held ?o FILTER NOT EXISTS { << ?who :held ?o >> :from ?from } }": "mckinley",
    "SELECT ?from { << ?s :held ?o >> :from ?from } ORDER BY DESC(?from) LIMIT 1": "1893",
    "SELECT ?s (MIN(?from) AS ?first) { << ?s :held ?o >> :from ?from } GROUP BY ?s": "cleveland 1885; harrison 1889",
}
MODELS = ["stdreif", "ngraphs", "naryrel", "sgprop", "cpprop", "owl"]
SETUPS = [("oxigraph", model) for model in [*MODELS, "rdf12"]] + [("virtuoso", model) for model in MODELS]


@pytest.fixture(scope="module")
def oxigraph(tmp_path_factory):
    with stores.oxigraph(tmp_path_factory.mktemp("oxigraph")) as store:
        yield store


@pytest.fixture(scope="module")
def virtuoso(tmp_path_factory):
    with stores.virtuoso(tmp_path_factory.mktemp("virtuoso")) as store:
        yield store


def fill(store, model, folder, data=DATA):
    (folder / "data.ttl").write_text(data)
    subprocess.run([stores.BINARY, "convert", "--to", model, "data.ttl", "data.nq"], cwd=folder, check=True)
    store.replace(folder / "data.nq")


@pytest.fixture(scope="module", params=SETUPS, ids="-".join)
def url(request, tmp_path_factory):
    name, model = request.param
    store = request.getfixturevalue(name)
    fill(store, model, tmp_path_factory.mktemp("data"))
    with stores.proxy(model, "--endpoint", store.query, "--update-endpoint", store.update) as address:
        yield address


def ask(url, query, accept="text/csv"):
    response = requests.post(url, data={"query": PREFIX + query}, headers={"accept": accept}, timeout=60)
    assert response.ok, response.text
    return response.text


def rows(url, query):
    text = ask(url, query).replace("urn:x:", "").replace(",", " ")
    return "; ".join(sorted(text.splitlines()[1:]))


@pytest.mark.parametrize("query", ANSWERS)
def test_select(url, query):
    assert rows(url, query) == ANSWERS[query]


def test_ask_and_construct(url):
    for year, expected in [(1893, "true"), (1900, "false")]:
        assert expected in ask(url, f"ASK {{ :cleveland :held {{ :from {year} }} :president }}", "application/json")
    made = ask(url, "CONSTRUCT { << ?s :was ?o >> :till ?to } { << ?s :held ?o >> :to ?to }", "application/n-triples")
    assert made.startswith('<< <urn:x:cleveland> <urn:x:was> <urn:x:president> >> <urn:x:till> "1889"')


def test_update(url):
    def update(text):
        response = requests.post(url, data={"update": PREFIX + text}, timeout=60)
        assert response.ok, response.text

    query = "SELECT ?from ?to { :cleveland :held { :from ?from ; :to ?to } ?o }"
    update("INSERT { << ?s :held ?o >> :to 1897 } WHERE { << ?s :held ?o >> :from 1893 }")
    assert rows(url, query) == "1885 1889; 1893 1897"
    update("DELETE DATA { << :cleveland :held :president >> :to 1897 }")
    assert rows(url, query) == "1885 1889"
    update("INSERT DATA { :taft :lived :ohio {| :until 1930 |} }")
    assert rows(url, "SELECT * { ?who :lived { :until ?year } ?where }") == "taft ohio 1930"


def test_what_it_refuses(oxigraph, tmp_path):
    fill(oxigraph, "sgprop", tmp_path)
    with stores.proxy("sgprop", "--endpoint", oxigraph.query) as url:
        for data, headers, status, reason in [
            ({"query": PREFIX + "ASK { ?a :follows+ ?b }"}, {}, 400, "cannot express"),
            ({"query": "ASK {"}, {}, 400, "line 1"),
            ({"update": "CLEAR ALL"}, {}, 403, "--update-endpoint"),
            ({"query": "ASK {}"}, {"origin": "http://page.test"}, 403, "web pages"),
            ({"query": "ASK {}"}, {"host": "page.test"}, 403, "another host"),
        ]:
            response = requests.post(url, data=data, headers=headers, timeout=60)
            assert (response.status_code, reason in response.text) == (status, True), response.text


def test_an_answer_that_is_cut_short_is_an_error(virtuoso, tmp_path):
    fill(virtuoso, "stdreif", tmp_path, PREFIX + "".join(f":s :p {n} {{| :k 1 |}} . " for n in range(1100)))
    with stores.proxy("stdreif", "--endpoint", virtuoso.query) as url:
        response = requests.get(url, params={"query": PREFIX + "SELECT * { :s :p ?o }"}, timeout=60)
        assert (response.status_code, "cut its answer short" in response.text) == (502, True)


def test_evaluate_checks_an_endpoint(oxigraph, tmp_path):
    def evaluate():
        command = [stores.BINARY, "model", "evaluate", "data.ttl", "--samples", "2", "--endpoint", endpoint]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)

    endpoint = f"naryrel={oxigraph.query}"
    fill(oxigraph, "naryrel", tmp_path)
    assert (done := evaluate()).returncode == 0, done.stderr
    (tmp_path / "data.ttl").write_text(DATA + ":cleveland :held :president {| :from 1885, 1889, 1893 ; :to 1889 |} .")
    assert "not all answers agree" in evaluate().stderr
