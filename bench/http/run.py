#!/usr/bin/env python3
"""Load Xebec's and Node's HTTP servers with wrk on loopback: speed, latency and memory."""

import argparse
import re
import shutil
import socket
import sqlite3
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

HERE = Path(__file__).resolve().parent
CASES = ("json", "sqlite")
MILLISECONDS = {"us": 0.001, "ms": 1.0, "s": 1000.0}
START_SECONDS = 10
MOST_MEMORY_RUNS = 300  # Of one second each, so that a slow server can't prolong the test.
MEMORY_POINTS = 5


class Failure(Exception):
    """Why a server has no figures."""


@dataclass(frozen=True)
class Load:
    """What one run of wrk saw."""

    requests: int
    per_second: float
    p99_ms: float


@dataclass(frozen=True)
class Server:
    """A server that is listening."""

    pid: int
    port: int
    load_prefix: list[str]

    def load(self, seconds: int, connections: int) -> Load:
        """Run wrk once. Any failed request spoils the run."""
        url = f"http://127.0.0.1:{self.port}/"
        command = [*self.load_prefix, "wrk", "-t1", f"-c{connections}", f"-d{seconds}s", "--latency", url]
        text = subprocess.check_output(command, text=True, timeout=seconds + 30)
        if problem := re.search(r"(Non-2xx|Socket errors).*", text):
            raise Failure(problem[0])
        figures = r"99%\s+([\d.]+)(us|ms|s)\s+(\d+) requests in.*Requests/sec:\s+([\d.]+)"
        if not (found := re.search(figures, text, re.DOTALL)):
            raise Failure("wrk gave no figures")
        return Load(int(found[3]), float(found[4]), float(found[1]) * MILLISECONDS[found[2]])

    def resident_mib(self) -> float:
        """Return the memory that the process has in RAM."""
        return int(subprocess.check_output(["ps", "-o", "rss=", "-p", str(self.pid)])) / 1024


def free_port() -> int:
    """Return a port on which nothing is listening now."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return int(probe.getsockname()[1])


def is_listening(port: int) -> bool:
    """Return whether a connection to the port is accepted."""
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def pinned(core: int) -> list[str]:
    """Return the words that confine a command to one core."""
    return ["taskset", "-c", str(core)]


@contextmanager
def running(command: list[str], folder: Path, apart: bool) -> Iterator[Server]:
    """Start a server in the folder, with its port as the last argument, and stop it afterwards."""
    port, log = free_port(), folder / "stderr"
    server_prefix, load_prefix = (pinned(0), pinned(1)) if apart else ([], [])
    with log.open("w") as errors:
        process = subprocess.Popen([*server_prefix, *command, str(port)], cwd=folder, stderr=errors)
    try:
        deadline = time.monotonic() + START_SECONDS
        while not is_listening(port):
            if process.poll() is not None or time.monotonic() > deadline:
                reason = re.search(r"(?im)^(xcx )?(error|fatal).*", log.read_text())
                raise Failure(reason[0] if reason else "it didn't start")
            time.sleep(0.02)
        yield Server(process.pid, port, load_prefix)
    finally:
        process.terminate()
        process.wait()


def make_database(path: Path) -> None:
    """Write the table that the SQLite servers read."""
    with closing(sqlite3.connect(path)) as database, database:
        database.execute("CREATE TABLE items (id INTEGER PRIMARY KEY, name TEXT, price INTEGER)")
        rows = ((n, f"item {n}", n * 7 % 1000) for n in range(1, 10_001))
        database.executemany("INSERT INTO items VALUES (?, ?, ?)", rows)


def speed(server: Server, options: argparse.Namespace) -> str:
    """Warm the server up, and describe the run with the median rate."""
    server.load(1, options.connections)
    runs = [server.load(options.seconds, options.connections) for _ in range(options.runs)]
    median = sorted(runs, key=lambda run: run.per_second)[len(runs) // 2]
    return f"{median.per_second:9,.0f} requests/s, p99 {median.p99_ms:6.2f} ms"


def memory(server: Server, options: argparse.Namespace) -> str:
    """Describe the resident memory at a few points along many requests."""
    served, samples = 0, [(0, server.resident_mib())]
    while served < options.requests and len(samples) <= MOST_MEMORY_RUNS:
        served += server.load(1, options.connections).requests
        samples.append((served, server.resident_mib()))
    shown = sorted({samples[(len(samples) - 1) * n // MEMORY_POINTS] for n in range(MEMORY_POINTS + 1)})
    return "MiB after requests: " + ", ".join(f"{mib:.1f} after {n:,}" for n, mib in shown)


def commands(case: str, options: argparse.Namespace) -> dict[str, list[str]]:
    """Return the command of each runtime's server, without its port."""
    return {
        "xebec": [str(options.binary.resolve()), str(HERE / f"{case}.xcx"), str(options.workers)],
        "node": [options.node, str(HERE / f"{case}.js")],
    }


def parse_arguments() -> argparse.Namespace:
    """Return the options."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary", metavar="XEBEC_BINARY", type=Path)
    parser.add_argument("--node", default="node", help="the Node to compare with")
    parser.add_argument("--workers", type=int, default=0, help="of Xebec (default: one for each core)")
    parser.add_argument("--apart", action="store_true", help="give the server one core and wrk another")
    parser.add_argument("--only", choices=CASES, help="one case")
    parser.add_argument("--seconds", type=int, default=5, help="length of a run (default 5)")
    parser.add_argument("--runs", type=int, default=3, help="runs to take the median of (default 3)")
    parser.add_argument("--connections", type=int, default=64, help="open at once (default 64)")
    parser.add_argument(
        "--requests", type=int, default=1_000_000, help="for memory (default a million; 0 skips it)"
    )
    return parser.parse_args()


def main() -> int:
    """Print each server's figures. Fail if one of Xebec's has none."""
    options = parse_arguments()
    if not shutil.which("wrk"):
        sys.exit("wrk is not installed")
    measures = [speed, memory] if options.requests else [speed]
    failed = False
    with tempfile.TemporaryDirectory() as folder:
        make_database(Path(folder, "bench.db"))
        for case in [options.only] if options.only else CASES:
            for name, command in commands(case, options).items():
                try:
                    for measure in measures:
                        with running(command, Path(folder), options.apart) as server:
                            print(f"{case:7}{name:6}{measure(server, options)}", flush=True)
                except (Failure, OSError, subprocess.SubprocessError) as failure:
                    print(f"{case:7}{name:6}no figures: {failure}", flush=True)
                    failed |= name == "xebec"
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
