"""This build beside another, such as the last release, on the import and on the busiest routes."""

import os
import sys
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import harness
from harness import Setup, show, show_ratio
from importing import import_once
from load import wrk
from server import serving

VARIABLE = "OTHER_BUILD"
SECONDS = 15


@contextmanager
def running(binary: Path) -> Iterator[None]:
    own, harness.BINARY = harness.BINARY, binary
    try:
        yield
    finally:
        harness.BINARY = own


def rates(setup: Setup) -> dict[str, float]:
    """A backlog that is left counts against a route's rate."""
    found = {"import": setup.lines / import_once(setup, setup.log, setup.lines).seconds}
    with serving(setup.work / "versus", "--trusted-proxy", "127.0.0.1") as server:
        key = server.ask("key", "create")["key"]
        os.sync()
        for route in ["report", "decide"]:
            load = wrk(server.url, key, setup.log, route, SECONDS)
            found[f"/v1/{route}"] = load.requests / (load.seconds + server.settle())
    return found


def run(setup: Setup) -> None:
    if VARIABLE not in os.environ:
        print(f"  SKIPPED: set {VARIABLE} to the path of another formshield binary", file=sys.stderr)
        return
    builds = {"this": harness.BINARY, "other": Path(os.environ[VARIABLE])}
    figures: dict[str, dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
    for number in range(setup.runs):
        # Each goes first in turn.
        for name in sorted(builds, reverse=number % 2 == 1):
            with running(builds[name]):
                for work, rate in rates(setup).items():
                    figures[work][name].append(rate)
    for work, by_build in figures.items():
        show(f"{work}, a second", by_build["this"])
        show_ratio(f"{work} / the other build's", by_build["this"], by_build["other"])
