"""python -m benchmarks [NAME...] [--full]: runs benchmarks and prints one Markdown table for each."""

import argparse
import importlib
import pkgutil
import sys
import tempfile
from pathlib import Path

import benchmarks
from benchmarks.harness import ROOT, Context


def main() -> None:
    names = [module.name for module in pkgutil.iter_modules(benchmarks.__path__) if module.name != "__main__"]
    modules = {name: importlib.import_module(f"benchmarks.{name}") for name in names}
    modules = {name: module for name, module in modules.items() if hasattr(module, "run")}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"default: all of {', '.join(modules)}")
    parser.add_argument("--full", action="store_true", help="add the long comparisons")
    parser.add_argument("--out", type=Path, default=ROOT / "runs" / "bench", help="folder for pictures")
    asked = parser.parse_args()
    if unknown := set(asked.names) - set(modules):
        parser.error(f"no benchmark named {', '.join(unknown)}")
    asked.out.mkdir(parents=True, exist_ok=True)
    missed = 0
    with tempfile.TemporaryDirectory() as scratch:
        context = Context(asked.out.resolve(), Path(scratch), asked.full)
        if not context.job("hemt").is_file():
            sys.exit(f"No reference job at {context.job('hemt')}. Set SPICEFIT_DATA to the reference data.")
        print(f"One sweep takes {context.sweep:.3f} s.")
        for name in asked.names or modules:
            print(f"\n## {name}\n\n| benchmark | figure | target | met |\n| --- | --- | --- | --- |")
            for row in modules[name].run(context):
                met = {True: "yes", False: "MISSED", None: ""}[row.met]
                print(f"| {row.name} | {row.figure} | {row.target} | {met} |", flush=True)
                missed += row.met is False
    sys.exit(f"\n{missed} missed." if missed else 0)


if __name__ == "__main__":
    main()
