"""Real Oxigraph and Virtuoso servers on loopback, and `edgelore model proxy` in front of them."""

import os
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import requests

BINARY = os.environ["EDGELORE_BINARY"]


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@contextmanager
def running(command: list[str], folder: Path, url: str) -> Iterator[None]:
    with (folder / "log").open("w") as log, subprocess.Popen(command, cwd=folder, stdout=log, stderr=log) as process:
        try:
            for _ in range(600):
                assert process.poll() is None, (folder / "log").read_text()
                try:
                    if requests.get(url, params={"query": "ASK {}"}, timeout=5).ok:
                        break
                except requests.ConnectionError:
                    pass
                time.sleep(0.1)
            yield
        finally:
            process.kill()


class Oxigraph:
    def __init__(self, port: int) -> None:
        self.base = f"http://127.0.0.1:{port}"
        self.query, self.update = f"{self.base}/query", f"{self.base}/update"

    def replace(self, quads: Path) -> None:
        requests.post(self.update, data={"update": "CLEAR ALL"}, timeout=30).raise_for_status()
        kind = {"content-type": "application/n-quads"}
        requests.post(f"{self.base}/store", data=quads.read_bytes(), headers=kind, timeout=30).raise_for_status()


@contextmanager
def oxigraph(folder: Path) -> Iterator[Oxigraph]:
    port = free_port()
    store, binary = Oxigraph(port), str(Path(sys.executable).with_name("oxigraph"))
    with running([binary, "serve", "-b", f"127.0.0.1:{port}"], folder, store.query):
        yield store


class Virtuoso:
    """Its default graph is all graphs, its own too, unless the address names one."""

    def __init__(self, folder: Path, sql: int, http: int) -> None:
        self.folder, self.sql, self.whole = folder, sql, f"http://127.0.0.1:{http}/sparql"
        self.query = self.update = f"{self.whole}?default-graph-uri=urn:data"

    def execute(self, statements: str) -> None:
        command = ["isql-vt", f"127.0.0.1:{self.sql}", "dba", "dba", f"EXEC={statements}"]
        said = subprocess.run(command, capture_output=True, text=True, check=True)
        assert "Error" not in said.stdout + said.stderr, said

    def replace(self, quads: Path) -> None:
        (self.folder / "data.nq").write_bytes(quads.read_bytes())
        self.execute("DELETE FROM DB.DBA.RDF_QUAD WHERE id_to_iri(G) LIKE 'urn:%';")
        self.execute(f"DB.DBA.TTLP(file_to_string('{self.folder}/data.nq'), '', 'urn:data', 512);")


@contextmanager
def virtuoso(folder: Path) -> Iterator[Virtuoso]:
    sql, http = free_port(), free_port()
    (folder / "virtuoso.ini").write_text(
        f"[Database]\nDatabaseFile={folder}/data.db\nErrorLogFile={folder}/errors.log\nLockFile={folder}/lock\n"
        f"TransactionFile={folder}/data.trx\nxa_persistent_file={folder}/data.pxa\nTempStorage=TempDatabase\n"
        f"[TempDatabase]\nDatabaseFile={folder}/temp.tdb\nTransactionFile={folder}/temp.trx\n"
        f"[Parameters]\nServerPort=127.0.0.1:{sql}\nDisableUnixSocket=1\nDirsAllowed={folder}\n"
        f"[HTTPServer]\nServerPort=127.0.0.1:{http}\nServerThreads=10\n[SPARQL]\nResultSetMaxRows=1000\n"
    )
    store = Virtuoso(folder, sql, http)
    with running(["virtuoso-t", "+foreground", "+configfile", "virtuoso.ini"], folder, store.query):
        store.execute('GRANT SPARQL_UPDATE TO "SPARQL";')
        yield store


@contextmanager
def proxy(model: str, *flags: str) -> Iterator[str]:
    """Gives its address."""
    command = [BINARY, "model", "proxy", "--model", model, "--port", "0", *flags]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            assert process.stdout is not None
            yield process.stdout.readline().split()[-1]
        finally:
            process.terminate()
