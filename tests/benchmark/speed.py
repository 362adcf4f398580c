"""The compiled solver beside EPANET: speed on random designs, and agreement."""

import ctypes
import logging
import time

import numpy as np

import wdsdesigner as wds
from tests.support import head_errors, installed_networks
from wdsdesigner.verification.session import open_model

from .common import header, ky4, problem_file, row


def epanet_seconds(problem, designs):
    """initH(10) and runH alone, less what ctypes takes for two calls that do nothing."""
    total = 0.0
    for design in designs:
        with open_model(problem.network, problem.inp_bytes(design)) as project:
            project.open_solver()
            toolkit, handle, out = project._library, project._handle, ctypes.byref(ctypes.c_long())
            times = []
            for _ in range(5):
                marks = [time.perf_counter()]
                toolkit.EN_initH(handle, 10), toolkit.EN_runH(handle, out)
                marks.append(time.perf_counter())
                toolkit.EN_getcount(handle, 0, out), toolkit.EN_getflowunits(handle, out)
                times.append(np.diff([*marks, time.perf_counter()]))
            solving, idle = np.min(times, axis=0)
            total += solving - idle
    return total / len(designs)


def evaluator_seconds(problem, designs, workers):
    with wds.Evaluator(problem, workers) as evaluator:
        times = []
        for _ in range(5):
            started = time.perf_counter()
            scores = evaluator.evaluate(designs)
            times.append(time.perf_counter() - started)
    return min(times) / len(designs), scores


def speed(options):
    header("Network", "Ours, µs", "EPANET, µs", "Ratio", "Two workers", "Same scores", "Converged")
    for name in options.names or (
        "hanoi",
        "fossolo",
        "pescara",
        "modena",
        "balerma",
        "exeter",
        "ky4",
    ):
        problem = ky4() if name == "ky4" else wds.load_problem(problem_file(options, name))
        count = 8_000_000 // len(problem.network.links.ids)
        designs = np.random.default_rng(1).integers(0, problem.counts, (count, len(problem.counts)))
        (one, alone), (two, shared) = (evaluator_seconds(problem, designs, n) for n in (1, 2))
        theirs, same = (
            epanet_seconds(problem, designs[:60]),
            (alone.violation == shared.violation).all(),
        )
        ratios = f"{theirs / one:.0f}", f"{one / two:.2f}"
        row(
            name,
            f"{1e6 * one:.3g}",
            f"{1e6 * theirs:.0f}",
            *ratios,
            same,
            f"{alone.converged.mean():.1%}",
        )


def agreement(options):
    logging.disable(logging.WARNING)
    header("Network", "Compiled", "Designs compared, of 20", "Largest difference, mm")
    for name, path in installed_networks().items():
        problem = wds.load_problem(path, min_pressure=0)
        evaluator = wds.Evaluator(problem)
        if evaluator.compiled:
            counts = problem.counts
            designs = np.random.default_rng(1).integers(counts // 3, counts, (19, len(counts)))
            errors = head_errors(problem, np.vstack([problem.own_design, designs]))
            row(name, "yes", len(errors), f"{1000 * max(errors, default=np.nan):.3f}")
        else:
            row(name, f"no: {evaluator.reason}", "", "")
