"""Loads the same generated file into Edgelore and Oxigraph 0.4, and prints times, sizes and ratios of this one run.

It builds Edgelore, installs the peer with pip, and keeps everything in Cargo's target folder.
"""

import argparse
import os
import shutil
import statistics
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

import generate

ROOT = Path(__file__).resolve().parent.parent
TARGET = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target"))
WORK = TARGET / "bench"
EDGELORE = TARGET / "release" / "edgelore"
PEER_VERSION = "0.4.11"
OXIGRAPH = WORK / f"oxigraph-{PEER_VERSION}" / "bin" / "oxigraph"

Command = list[str | Path]

QUESTIONS = {
    "only the subject fixed": f"SELECT * {{ << <{generate.ENTITY}42> ?p ?o >> ?key ?value }}",
    "only the object fixed": f"SELECT * {{ << ?s ?p <{generate.ENTITY}4242> >> ?key ?value }}",
    "only the property value fixed": "SELECT * { << ?s ?p ?o >> ?key <https://sources.example.org/document/4242> }",
}


@dataclass
class Load:
    seconds: float
    peak_bytes: int


def output(command: Command) -> str:
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout


def measure(command: Command, folder: Path) -> Load:
    """Runs a load into an empty folder, from the start of its process to the end."""
    shutil.rmtree(folder, ignore_errors=True)
    os.sync()
    start = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status != 0:
        sys.exit(f"{' '.join(map(str, command))} failed")
    return Load(time.perf_counter() - start, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024))


def size(folder: Path) -> int:
    return sum(path.stat().st_size for path in folder.rglob("*") if path.is_file())


def prepare() -> None:
    subprocess.run(["cargo", "build", "--release", "--locked"], cwd=ROOT, check=True)
    WORK.mkdir(parents=True, exist_ok=True)
    if not OXIGRAPH.exists():
        install: Command = [sys.executable, "-m", "pip", "install", "--quiet", "--only-binary", ":all:"]
        subprocess.run([*install, "--target", OXIGRAPH.parent.parent, f"oxigraph=={PEER_VERSION}"], check=True)


def compare_answers(home: Path, store: Path, statements: int) -> None:
    """Both must hold all of the file, and give the same rows."""
    for name, query in {"all statements": "SELECT (COUNT(*) AS ?n) { ?s ?p ?o }", **QUESTIONS}.items():
        counted = query.replace("SELECT *", "SELECT (COUNT(*) AS ?n)")
        ours = output([EDGELORE, "--home", home, "query", "bench", "-f", "csv", counted]).split()[-1]
        theirs = output([OXIGRAPH, "query", "-l", store, "--results-format", "csv", "-q", counted]).split()[-1]
        if ours != theirs or (name not in QUESTIONS and int(ours) != statements):
            sys.exit(f"the counts for {name} differ: Edgelore {ours}, Oxigraph {theirs}")
        if name in QUESTIONS:
            print(f"\nA quoted pattern with {name} ({ours} rows in both):")
            print(output([EDGELORE, "--home", home, "query", "explain", "bench", query]), end="")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--statements", type=int, default=5_000_000)
    parser.add_argument("--rounds", type=int, default=3, help="loads of each, taken in turn; the median counts")
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    statements: int = arguments.statements

    prepare()
    data, home, store = WORK / "data.nt", WORK / "edgelore", WORK / "oxigraph"
    properties = generate.write(data, statements, arguments.seed)
    print(
        f"{statements:,} statements, {properties / statements:.1%} edge properties, {data.stat().st_size / 1e6:.0f} MB"
    )

    contenders: dict[str, tuple[Command, Path]] = {
        "Edgelore": ([EDGELORE, "--home", home, "db", "create", "-n", "bench", "--edge-properties", data], home),
        f"Oxigraph {PEER_VERSION}": ([OXIGRAPH, "load", "-l", store, "-f", data], store),
    }
    rounds = [[measure(*contender) for contender in contenders.values()] for _ in range(arguments.rounds)]
    # Oxigraph asks for this after a load. It counts for its size, and not for its time.
    output([OXIGRAPH, "optimize", "-l", store])

    print(f"\n{'':16}{'seconds':>9}{'range':>14}{'statements/s':>14}{'peak MiB':>10}{'bytes/statement':>17}")
    medians = []
    for (name, (_, folder)), loads in zip(contenders.items(), zip(*rounds, strict=True), strict=True):
        times = [load.seconds for load in loads]
        medians.append(statistics.median(times))
        spread, peak = f"{min(times):.1f} to {max(times):.1f}", max(load.peak_bytes for load in loads) / 2**20
        print(
            f"{name:16}{medians[-1]:9.1f}{spread:>14}{statements / medians[-1]:14,.0f}{peak:10.0f}{size(folder) / statements:17.1f}"
        )
    print(
        f"\nEdgelore loads {medians[1] / medians[0]:.1f} times as fast, into {size(home) / size(store):.0%} of the space."
    )
    compare_answers(home, store, statements)


if __name__ == "__main__":
    main()
