"""The fixtures, and the count for each W3C manifest at the end of a run."""

import os
from collections import Counter, defaultdict

import pytest

pytest.register_assert_rewrite("support")

from certificates import Certificates
from support import EDGES, GRAPHS, PEOPLE, serving, trig

os.environ["no_proxy"] = "127.0.0.1,localhost"


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    with serving(tmp_path_factory.mktemp("home")) as server:
        yield server


@pytest.fixture
def admin(server):
    """Leaves the server empty for the next test."""
    with server.admin() as admin:
        yield admin
        for process in admin.processes():
            if process["type"] == "Transaction":
                admin.kill_process(process["id"])
        admin.clear_stored_queries()
        for database in admin.databases():
            database.drop()
        for account in admin.users() + admin.roles():
            if account.name not in ("admin", "reader"):
                account.delete()


@pytest.fixture
def imports(server, tmp_path):
    """An empty folder whose files the server may read."""
    folder = server.home / "imports" / tmp_path.name
    folder.mkdir(parents=True)
    return folder


@pytest.fixture(scope="session")
def pem(tmp_path_factory):
    return Certificates(tmp_path_factory.mktemp("certificates"))


@pytest.fixture
def people(admin):
    return admin.new_database("people", {}, trig(PEOPLE + GRAPHS))


@pytest.fixture
def conn(server, people):
    with server.connect("people") as conn:
        yield conn


@pytest.fixture
def other(server, people):
    with server.connect("people") as conn:
        yield conn


@pytest.fixture
def edges(server, admin):
    admin.new_database("edges", {"edge.properties": True}, trig(EDGES))
    with server.connect("edges") as conn:
        yield conn


def pytest_terminal_summary(terminalreporter):
    counts = defaultdict(Counter)
    for outcome in ("passed", "failed"):
        for report in terminalreporter.stats.get(outcome, []):
            if manifest := dict(report.user_properties).get("manifest"):
                counts[manifest][outcome] += 1
    for manifest, count in sorted(counts.items()):
        terminalreporter.write_line(f"{manifest}: {count['passed']} of {count.total()} passed")
