"""Measure speed and memory: `python benchmarks/run.py [SECTION ...]`, on an idle machine.

Needs the data, and OpenFOAM for `cold` and `ensemble`. Exits with 1 if a target is missed.
"""

import argparse
import platform
import sys
from functools import partial
from importlib.metadata import version

import bands
import check
import cold
import ensemble
import general
import growth
import processes
from reporting import MISSED
from threadpoolctl import threadpool_info

from eddylearn.forward.support.threads import thread_count

SECTIONS = {
    "cold": cold.measure,
    "challenge": cold.measure_challenge,
    "ensemble": ensemble.measure,
    "general": general.measure,
    "processes": processes.measure,
    "seeds": processes.measure_seeds,
    "growth": growth.measure,
    "cells": partial(growth.measure, ["cells"]),
    "check": check.measure,
    "bands": bands.measure,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=", ".join(SECTIONS))
    chosen = parser.parse_args().sections or [name for name in SECTIONS if name != "cells"]
    if unknown := set(chosen) - set(SECTIONS):
        parser.error(f"unknown sections {sorted(unknown)}")
    kernels = {pool.get("architecture") for pool in threadpool_info()}
    print(f"{platform.machine()}, {thread_count()} threads, JAX {version('jax')}, BLAS {kernels}")
    for name in chosen:
        SECTIONS[name]()
    print("\n" + ("Missed: " + "; ".join(MISSED) if MISSED else "Every target is met."))
    sys.exit(bool(MISSED))


if __name__ == "__main__":
    main()
