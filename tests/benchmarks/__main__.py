"""Run all the benchmarks, or those named. docs/performance.md has the method and the figures."""

import argparse
import os
import platform
import time
from importlib import import_module

NAMES = (
    "decode",
    "replay",
    "readers",
    "week",
    "trust",
    "throughput",
    "latency",
    "scale",
    "backlog",
    "takeover",
    "flood",
    "page",
    "watch",
)


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(NAMES))
    parser.add_argument("--tiny", action="store_true", help="only see that they run")
    options = parser.parse_args()
    if unknown := set(options.names) - set(NAMES):
        parser.error(f"no such benchmark: {', '.join(sorted(unknown))}")
    print(f"Python {platform.python_version()}, {platform.machine()}, {os.cpu_count()} cores")
    for name in options.names or NAMES:
        benchmark = import_module(f"tests.benchmarks.{name}")
        print(f"\n{name}: {benchmark.__doc__.splitlines()[0]}", flush=True)
        started, load = time.monotonic(), os.getloadavg()[0]
        benchmark.run(options.tiny)
        print(f"  ({time.monotonic() - started:.0f} s; load average before it {load:.2f})")


if __name__ == "__main__":
    main()
