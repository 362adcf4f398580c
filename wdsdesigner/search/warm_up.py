"""Compiling the kernels before a run's clock starts."""

import functools
import importlib

import numpy as np

from ..hydraulics.compiled import CompiledSolver
from ..hydraulics.model import build_model
from ..hydraulics.system import scope_without
from ..network.reader import parse_network
from ..problem.catalogue.entries import Size
from ..problem.problem import build_problem
from ..problem.spec import Group, ProblemSpec
from .auto.walk import Walk, build_moves
from .run import Run

_ONE_PIPE = b"[JUNCTIONS]\nJ 0 1\n[RESERVOIRS]\nR 10\n[PIPES]\nP R J 1 1 100\n[END]\n"


@functools.cache
def warm_up(walks: bool) -> None:
    for module in ("highspy", "scipy.sparse.linalg"):  # which take a while too
        importlib.import_module(module)
    spec = ProblemSpec(
        network="",
        catalogues={"": (Size(diameter=1, cost=1), Size(diameter=2, cost=2))},
        groups=(Group(pipes="all", actions=("size",), catalogue=""),),
    )
    model = build_model(build_problem(spec, parse_network(_ONE_PIPE, None)))
    solver = CompiledSolver(model, scope_without(model, ()))
    run = Run(solver, np.random.default_rng(0))
    run.evaluate(run.ladder.top[None])
    if walks:
        Walk(run, solver, build_moves(run, solver), run.ladder.top).cool(np.ones(1), 1)
