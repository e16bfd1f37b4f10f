"""A real server in a home of its own, and the data and helpers that the tests share."""

import os
import re
import subprocess
import time
from contextlib import contextmanager
from pathlib import Path

import pytest
import requests
import stardog
from rdflib import Graph, Namespace
from stardog.content import Raw
from stardog.exceptions import StardogException

TARGET = Path(os.environ.get("CARGO_TARGET_DIR", Path(__file__).parents[2] / "target"))
BINARY = os.environ.get("EDGELORE_BINARY", TARGET / "debug" / "edgelore")
AUTH = ("admin", "for-tests-only")
START = ("server", "start", "--foreground", "--port", "0")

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
        self.urls = re.findall(r"https?://127\.0\.0\.1:\d+", line)
        assert self.urls, self.log()
        self.url = self.urls[-1]

    def log(self):
        return (self.home / "stderr").read_text()

    def admin(self):
        return stardog.Admin(self.url, *AUTH)

    def connect(self, database):
        return stardog.Connection(database, self.url, *AUTH)


@contextmanager
def serving(home, *flags, properties=None):
    if properties:
        (home / "edgelore.properties").write_text("".join(f"{name} = {value}\n" for name, value in properties.items()))
    command = [BINARY, "--home", home, *START, *flags]
    environment = os.environ | {"EDGELORE_ADMIN_PASSWORD": AUTH[1]}
    with (
        (home / "stderr").open("w") as log,
        subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, stderr=log, text=True) as process,
    ):
        try:
            yield Server(home, process)
        finally:
            process.kill()


class Bearer(requests.auth.AuthBase):
    """Signs in with a new token of the user of `admin`."""

    def __init__(self, admin):
        self.token = admin.client.get("/admin/token").json()["token"]

    def __call__(self, request):
        request.headers["Authorization"] = f"Bearer {self.token}"
        return request


def whoami(admin):
    return admin.client.get("/admin/status/whoami").text


def names(accounts):
    return sorted(account.name for account in accounts)


def brief(permissions):
    """Each permission as `ACTION type:resource`, sorted."""
    return sorted(f"{one['action']} {one['resource_type']}:{' '.join(one['resource'])}" for one in permissions)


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
    head = result["head"]["vars"]
    return [" ".join(row[name]["value"].removeprefix(NS) for name in head) for row in result["results"]["bindings"]]


def iri(name):
    return {"type": "uri", "value": str(NS[name])}
