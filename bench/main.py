"""Runs the benchmarks that are named, or all of them, and prints each one's figures."""

import argparse
import os
import tempfile
from collections.abc import Callable
from pathlib import Path

import beacon
import browsing
import crowdsec
import disk
import flooding
import freshness
import importing
import kafka
import overload
import replaying
import resting
import scaling
import serving
import versus
from harness import Setup, fetch_engine

BENCHMARKS: dict[str, Callable[[Setup], None]] = {
    "import": importing.run,
    "crowdsec": crowdsec.run,
    "replay": replaying.run,
    "http": serving.run,
    "freshness": freshness.run,
    "rest": resting.run,
    "overload": overload.run,
    "flood": flooding.run,
    "tenfold": scaling.tenfold,
    "distinct": scaling.distinct,
    "disk": disk.run,
    "kafka": kafka.run,
    "beacon": beacon.run,
    "browse": browsing.run,
    "versus": versus.run,
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="bench/run", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of: {', '.join(BENCHMARKS)}")
    parser.add_argument("--lines", type=int, default=1_000_000, help="the length of the log (default: %(default)s)")
    parser.add_argument("--runs", type=int, default=3, help="runs behind each median (default: %(default)s)")
    arguments = parser.parse_args()
    for name in set(arguments.names) - set(BENCHMARKS):
        parser.error(f"there is no benchmark {name!r}")
    print(f"{os.cpu_count()} cores; each figure is the median of {arguments.runs} runs, then their range")
    with tempfile.TemporaryDirectory(prefix="formshield-bench-") as work:
        setup = Setup(Path(work), arguments.lines, arguments.runs)
        fetch_engine(setup)
        for name in arguments.names or BENCHMARKS:
            print(f"\n{name}", flush=True)
            BENCHMARKS[name](setup)


if __name__ == "__main__":
    main()
