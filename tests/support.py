"""What tests and benchmarks share."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np

from wdsdesigner.base.folders import dependency_folder
from wdsdesigner.hydraulics.compiled import CompiledSolver
from wdsdesigner.hydraulics.model import build_model
from wdsdesigner.hydraulics.solver import Wanted
from wdsdesigner.hydraulics.system import scope_without
from wdsdesigner.results.design import verify

ROOT = Path(__file__).resolve().parents[1]
FORMS = ROOT / "tests/data/inp-forms"
# Optional: public benchmark problems and a checker that shares no code with this project.
SHARED = ROOT.parent / "shared"


def referee_verdict(problem_file, design_file, referee=SHARED / "tools/referee.py"):
    command = [sys.executable, referee, problem_file, design_file]
    return json.loads(subprocess.run(command, capture_output=True, check=False).stdout)


def installed_networks():
    folders = dependency_folder("epyt") / "networks", dependency_folder("wntr") / "library/networks"
    found = {path.stem: path for folder in folders for path in folder.rglob("*.inp")}
    wanted = [f"Net{n}" for n in (1, 2, 3, 6)] + [f"ky{n}" for n in range(1, 16)]
    wanted += ["L-TOWN", "Richmond_skeleton", "Richmond_standard", "MICROPOLIS_v1"]
    return {name: found[name] for name in wanted}


def head_errors(problem, designs):
    """The largest difference from EPANET in metres, for each design and case that both solve.

    Left out are junctions that water does not reach, where EPANET's heads mean nothing, and
    differences within its own rounding where heads are kilometres below ground.
    """
    model, network = build_model(problem), problem.network
    junctions = np.arange(network.nodes.junction_count)
    ours = CompiledSolver(model, scope_without(model, ())).solve(designs, Wanted(junctions))
    errors = []
    for design, heads in zip(designs[ours.converged], ours.heads[ours.converged], strict=True):
        for case, feet in zip(verify(problem, design).cases, heads, strict=True):
            theirs = case.values("head") / network.units.length_per_foot
            if case.reading.accuracy <= 1e-5 and not case.assessment.stranded.any():
                rounding = 1e-7 * np.nanmax(np.abs(theirs))
                errors.append(0.3048 * max(np.nanmax(np.abs(feet - theirs)) - rounding, 0))
    return errors
