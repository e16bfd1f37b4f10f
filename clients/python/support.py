"""A real server in a home of its own, and the data and helpers that the tests share."""

import os
import subprocess
import time
from contextlib import contextmanager
from pathlib import Path

import pytest
import stardog
from rdflib import Graph, Namespace
from stardog.content import Raw
from stardog.exceptions import StardogException

TARGET = Path(os.environ.get("CARGO_TARGET_DIR", Path(__file__).parents[2] / "target"))
BINARY = os.environ.get("EDGELORE_BINARY", TARGET / "debug" / "edgelore")
AUTH = ("admin", "for-tests-only")

# What the empty prefix means in a new database.
NS = Namespace("http://api.stardog.com/")
PEOPLE = ':ada :name "Ada" ; :age 36 ; :knows :bo, :cy . :bo :name "Bö"@sv ; :age 41 . :cy :name "Cy" .'
GRAPHS = ':g1 { :di :name "Di" } :g2 { :ed :name "Ed" }'
EDGES = ":ada :knows { :since 2019 } :bo . << :bo :knows :cy >> :since 2021 ."
NAMES = "SELECT ?name { ?who :name ?name } ORDER BY STR(?name)"
PRODUCT = " . ".join(f"?s{n} ?p{n} ?o{n}" for n in range(16))
ENDLESS = f"ASK {{ {PRODUCT} FILTER(RAND() > 1) }}"


class Server:
    def __init__(self, home, process):
        self.home, self.process = home, process
        line = process.stdout.readline()
        assert "http://127.0.0.1:" in line, (home / "stderr").read_text()
        self.url = line.split()[-1]

    def admin(self):
        return stardog.Admin(self.url, *AUTH)

    def connect(self, database):
        return stardog.Connection(database, self.url, *AUTH)


@contextmanager
def serving(home):
    command = [BINARY, "--home", home, "server", "start", "--foreground", "--port", "0"]
    environment = os.environ | {"EDGELORE_ADMIN_PASSWORD": AUTH[1]}
    with (
        (home / "stderr").open("w") as log,
        subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, stderr=log, text=True) as process,
    ):
        try:
            yield Server(home, process)
        finally:
            process.kill()


@contextmanager
def refused(status, code, message=None):
    with pytest.raises(StardogException, match=message) as caught:
        yield
    assert (caught.value.http_code, caught.value.stardog_code) == (status, code), caught.value


def eventually(probe):
    for _ in range(3000):
        if found := probe():
            return found
        time.sleep(0.01)
    pytest.fail("it never came to that")


def trig(text):
    return Raw(text.encode(), name="data.trig")


def graph(turtle):
    return Graph().parse(data=f"@prefix : <{NS}> . {turtle}", format="turtle")


def triples(data, syntax="turtle"):
    return set(Graph().parse(data=data, format=syntax))


def rows(result):
    """The rows of a JSON result, each as its values with spaces between them."""
    names = result["head"]["vars"]
    return [" ".join(row[name]["value"].removeprefix(NS) for name in names) for row in result["results"]["bindings"]]


def iri(name):
    return {"type": "uri", "value": str(NS[name])}
