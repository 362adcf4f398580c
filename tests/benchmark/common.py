import sys
import tempfile
from pathlib import Path

import wdsdesigner as wds
from tests.support import referee_verdict
from wdsdesigner.base.folders import dependency_folder


def problem_file(options, name):
    path = options.problems / f"{name}.toml"
    if not path.exists():
        sys.exit(f"{path} is missing. Give --problems a folder of the benchmark problems.")
    return path


def ky4():
    path = dependency_folder("wntr") / "library/networks/ky4.inp"
    return wds.load_problem(path, min_pressure=40, junctions="with-demand")


def confirmed(options, path, design):
    """Whether the independent checker, if there is one, passes the export at our cost."""
    if not options.referee.exists():
        return design.feasible
    with tempfile.TemporaryDirectory() as folder:
        design.write_inp(export := Path(folder) / "design.inp")
        verdict = referee_verdict(path, export, options.referee)
    return design.feasible and verdict["feasible"] and abs(verdict["cost"] - design.cost) < 0.02


def row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def header(*cells):
    row(*cells)
    row(*["---"] * len(cells))
