"""Measures the engine's speed, memory and accuracy, and prints Markdown.

    python -m benchmarks [PART ...] [--quick]

The exit status is 1 if a full run misses a target. Guides depend on the machine: they never fail.
"""

import argparse
import importlib
import io
import os
import platform
import sys
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path

PARTS = {
    "paper": "against_paper",
    "rpact": "against_rpact",
    "growth": "growth",
    "accuracy": "accuracy",
    "startup": "startup",
    "models": "models",
    "simulation": "simulation",
    "meeting": "meeting",
}


def describe_machine() -> str:
    import numpy  # noqa: F401 (its BLAS must be loaded to be seen)
    from threadpoolctl import threadpool_info

    processor = platform.processor() or platform.machine()
    with suppress(OSError, StopIteration):
        lines = Path("/proc/cpuinfo").read_text(encoding="utf-8").splitlines()
        processor = next(x.partition(":")[2].strip() for x in lines if x.startswith("model name"))
    threads = max((pool["num_threads"] for pool in threadpool_info()), default=1)
    return (
        f"{processor}, {os.cpu_count()} cores, BLAS threads: {threads}; {platform.system()}, "
        f"Python {platform.python_version()}, NumPy {version('numpy')}, SciPy {version('scipy')}."
    )


def main() -> int:
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)}")
    parser.add_argument("--quick", action="store_true", help="small sizes, to see that it runs")
    options = parser.parse_args()
    if unknown := [part for part in options.parts if part not in PARTS]:
        parser.error(f"unknown part {unknown[0]!r}; the parts are {', '.join(PARTS)}")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")
    print(describe_machine())
    met = [
        importlib.import_module(f"benchmarks.{PARTS[part]}").run(options.quick)
        for part in options.parts or PARTS
    ]
    return 0 if all(met) or options.quick else 1


if __name__ == "__main__":
    sys.exit(main())
