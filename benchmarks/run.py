"""Prints the benchmarks: `python benchmarks/run.py [section ...]`, on an otherwise idle machine."""

import argparse
import importlib
import os
import platform

SECTIONS = ("maps", "flows", "studies", "recordings")

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", help=f"of {', '.join(SECTIONS)}; all by default")
    chosen = parser.parse_args().sections or SECTIONS
    if unknown := set(chosen) - set(SECTIONS):
        parser.error(f"there is no section {min(unknown)}")
    os.environ.update(OPENBLAS_NUM_THREADS="1", NUMBA_NUM_THREADS="1", OMP_NUM_THREADS="1")
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    for section in chosen:
        try:
            module = importlib.import_module(section)
        except ModuleNotFoundError as error:
            parser.error(f"{error.name} is missing. Run: ./run pip install -e '.[benchmarks]'")
        module.report()
