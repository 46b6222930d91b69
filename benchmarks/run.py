"""Measures the table of docs/performance.md. Run it on an otherwise idle machine."""

import argparse
import compileall
import importlib
import os
import platform
import sys
import time
import traceback

PARTS = (
    "kernels",
    "flows",
    "delays",
    "start",
    "recordings",
    "features",
    "studies",
    "growth",
    "sweeps",
    "release",
    "waits",
)
ONLY_PRINTED = ("release", "waits")  # the page describes today's product


def with_row(page: str, row: str, previous: str | None) -> str:
    """The row replaces the one that has its first cell. A new one follows `previous`."""
    lines = page.split("\n")
    first = lines.index("| What | Measured | Figure |")
    table = range(first, lines.index("", first))  # the page has other tables too
    if old := [k for k in table if lines[k].split("|")[1] == row.split("|")[1]]:
        lines[old[0]] = row
    else:
        lines.insert((lines.index(previous) if previous else table[-1]) + 1, row)
    return "\n".join(lines)


def with_table(page: str, header: str, rows: list[str]) -> str:
    """For a part that has a table of its own."""
    lines = page.split("\n")
    first = lines.index(header) + 2
    return "\n".join([*lines[:first], *rows, *lines[lines.index("", first) :]])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(PARTS)}; all by default")
    parser.add_argument("--write", action="store_true", help="put the rows into the page")
    parser.add_argument("--busy", action="store_true", help="count the processor's time instead")
    asked = parser.parse_args()
    if unknown := set(asked.parts) - set(PARTS):
        parser.error(f"there is no part {min(unknown)}")
    # Before NumPy is imported, and for every process that is started.
    os.environ.update(OPENBLAS_NUM_THREADS="1", NUMBA_NUM_THREADS="1", OMP_NUM_THREADS="1")
    os.environ["BENCHMARK_PROCESSOR_TIME"] = "1" * asked.busy
    root = importlib.import_module("measuring").ROOT
    page = root / "docs/performance.md"
    compileall.compile_dir(root / "workflow", quiet=2)  # as an install does
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    failed, previous = [], None
    for part in asked.parts or PARTS:
        started = time.monotonic()
        try:
            module, rows = importlib.import_module(part), []
            for figure in module.measure():
                rows.append(row := getattr(figure, "row", figure))
                print(row, flush=True)
            if asked.write and part not in ONLY_PRINTED:
                text = page.read_text("utf-8")
                if hasattr(module, "HEADER"):
                    text, rows = with_table(text, module.HEADER, rows), []
                for row in rows:
                    text, previous = with_row(text, row, previous), row
                page.write_text(text, "utf-8")
        except ModuleNotFoundError as error:
            failed.append(f"{part}: no {error.name}. Run: ./run pip install -e '.[benchmarks]'")
        except Exception:  # the other parts' figures are still worth having
            failed.append(f"{part}: {traceback.format_exc()}")
        print(f"  ({part} took {time.monotonic() - started:.0f} s)", file=sys.stderr)
    sys.exit("\n".join(failed) or 0)


if __name__ == "__main__":
    main()
