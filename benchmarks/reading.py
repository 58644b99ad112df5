"""Does reading grow linearly? Times synthetic sweeps the size of the 1N4148 file and ten times that.

Run: python benchmarks/reading.py
"""

import tempfile
import time
import tracemalloc
from pathlib import Path

import numpy as np

from orchestrator.measurements import curves, read

ROWS = 49_471
FORMS = {
    "tabs": lambda v, i: f"{v!r}\t{i!r}",
    "quoted, decimal commas": lambda v, i: f'"{v!r}";"{i!r}"'.replace(".", ","),
}


def write(path: Path, rows: int, form: str) -> None:
    random = np.random.default_rng(0)
    v = random.uniform(0.1, 0.9, rows)
    i = 4e-9 * np.expm1(v / 0.05) + random.normal(0, 1e-4, rows)
    header = "v\ti" if form == "tabs" else "v;i"
    path.write_text("\n".join([header, *map(FORMS[form], v.tolist(), i.tolist())]))


def cost(path: Path) -> tuple[float, float]:
    """Least CPU seconds of three runs, and peak megabytes, to read the file and group its rows."""

    def run() -> float:
        start = time.process_time()
        curves(read(path).columns, "v", [])
        return time.process_time() - start

    seconds = min(run() for _ in range(3))
    tracemalloc.start()
    run()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak / 1e6


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "synthetic.csv"
        for form in FORMS:
            costs = []
            for rows in (ROWS, 10 * ROWS):
                write(path, rows, form)
                costs.append(cost(path))
                print(f"{form}: {rows:,} rows, {costs[-1][0]:.2f} s, {costs[-1][1]:.0f} MB")
            times, memory = np.divide(costs[1], costs[0])
            print(f"{form}: 10 x the rows take {times:.1f} x the time and {memory:.1f} x the memory")


if __name__ == "__main__":
    main()
