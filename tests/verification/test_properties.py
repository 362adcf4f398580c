"""Seeded random models, against plain EPANET and against brute force in EPANET."""

import copy
from pathlib import Path

import numpy as np
import pytest

import wdsdesigner as wds
from tests.small_models import any_setting, small_model, switchable
from tests.support import every_design, group, make_problem, plain_epanet


def with_controls(rng, model):
    """Returns the hours at which each timed control acts within two days."""
    start, acts = int(rng.integers(24)), {}
    model.factors = rng.uniform(0.4, 1.6, 7).round(2).tolist()
    model.extra += ["[TIMES]", "Duration 0", f"Start ClockTime {start}:00"]
    for link in switchable(model):
        if rng.random() < 0.3:
            model.status[link] = any_setting(rng, model, link)
        for _ in range(rng.integers(3)):
            hour, side, hours = int(rng.integers(6)), rng.choice(["ABOVE", "BELOW"]), None
            kind = rng.choice(["time", "clock", "pressure", "level" if model.tank else "time"])
            if kind == "time":
                when, hours = f"AT TIME {hour}", [hour]
            elif kind == "clock":
                when, hours = f"AT CLOCKTIME {(start + hour) % 24}:00", [hour, hour + 24]
            else:
                when = f"IF NODE T {side} 2.5" if kind == "level" else f"IF NODE J3 {side} 42"
            acts[len(model.controls)] = hours
            model.controls.append((link, any_setting(rng, model, link), when))
    return acts


def any_case(rng, model):
    case = {
        "hour": int(rng.choice([0, 1, 2, 3, 5, 26])),
        "demand_multiplier": float(rng.choice([1, 0.5, 1.5])),
    }
    if rng.random() < 0.5:
        case["extra_demands"] = {"J1": 7.0}
    if model.tank and rng.random() < 0.6:
        case["tank_levels"] = {"T": float(rng.choice([0.5, 1.2, 4, 5]))}
    if rng.random() < 0.5:
        case["closed"] = [str(rng.choice(["X", "P1", *switchable(model)]))]
    free = [link for link in switchable(model) if link not in case.get("closed", ())]
    case["link_settings"] = {
        link: any_setting(rng, model, link) for link in free if rng.random() < 0.3
    }
    return case


def for_that_case_alone(model, acts, case):
    plain, now = copy.deepcopy(model), case["hour"]
    held = case["link_settings"] | dict.fromkeys(case.get("closed", ()), "closed")
    factor = model.factors[now % len(model.factors)] * case["demand_multiplier"]
    extra = case.get("extra_demands", {})
    plain.junctions = {
        k: (z, q * factor + extra.get(k, 0)) for k, (z, q) in model.junctions.items()
    }
    plain.factors, plain.controls = [1], []
    plain.tank = case.get("tank_levels", {}).get("T", model.tank)
    for _, index in sorted(
        (hour, i) for i, hours in acts.items() for hour in hours or () if hour < now
    ):
        plain.status[model.controls[index][0]] = model.controls[index][1]
    for index, (link, setting, when) in enumerate(model.controls):
        if link not in held and (acts[index] is None or now in acts[index]):
            plain.controls.append((link, setting, when if acts[index] is None else "AT TIME 0"))
    plain.status |= held
    if plain.status.get("X") == "closed":
        plain.pipes["X"] = (*plain.pipes["X"][:4], "Closed")
    return plain.text()


@pytest.mark.parametrize("seed", range(8))
def test_each_case_agrees_with_a_plain_file_for_that_case_alone(seed):
    rng, compared = np.random.default_rng(seed), 0
    for _ in range(15):
        model = small_model(rng)
        acts = with_controls(rng, model)
        cases = [any_case(rng, model) for _ in range(5)]
        design = wds.check(make_problem(model.text(), cases=cases))
        for case, state in zip(cases, design.cases, strict=True):
            if state.reading.converged:
                truth, compared = (
                    plain_epanet(for_that_case_alone(model, acts, case), accuracy=1e-6),
                    compared + 1,
                )
                ours = {name: state.pressures[name] for name in model.junctions}
                assert ours == pytest.approx({name: truth[name] for name in ours}, abs=0.005), (
                    model.text(),
                    case,
                )
    assert compared > 60


def exact_problem(rng):
    """Its limits are what one design has, to the last digit."""
    model = small_model(rng, 3, valves=("PRV", "PSV", "FCV", "TCV"), tank=0.3, pump=0.3)
    if rng.random() < 0.4:  # a tree, which is sized by other means
        model.tank, model.pump, model.valve = None, False, None
        model.pipes = {name: model.pipes[name] for name in ("P0", "P1", "P2")}
    extra = rng.choice(["size", "omit", "duplicate"]) if "X" in model.pipes else None
    groups = [group(["P0", "P1", "P2"], "size", max_diameter=200)]
    if extra:
        groups.append(
            group(
                ["X"],
                *{"omit": ("omit", "size"), "duplicate": ("keep", "duplicate")}.get(
                    extra, ("size",)
                ),
                max_diameter=100,
            )
        )
    problem = make_problem(model.text(), groups=groups)
    state = wds.check(problem, rng.integers(0, problem.option_counts)).cases[0]
    pressures = {name: state.pressures[name] for name in model.junctions}
    limits = {"min_pressure": min(pressures.values())}
    if rng.random() < 0.5:
        limits["nodes"] = {"J2": {"max_pressure": pressures["J2"]}}
    if rng.random() < 0.5:
        limits["max_velocity"] = state.fastest[0]
    if rng.random() < 0.3:
        limits["max_gradient"] = float(np.nanmax(state.values("gradient")))
    return make_problem(model.text(), groups=groups, limits=limits)


@pytest.mark.parametrize("seed", range(6))
def test_what_is_proven_optimal_is_the_cheapest_in_epanet(seed):
    rng, proofs = np.random.default_rng(seed), 0
    for _ in range(4):
        problem = exact_problem(rng)
        designs = every_design(problem)
        by_cost = designs[np.argsort(problem.cost(designs))]
        truth = next(d.cost for d in (wds.check(problem, each) for each in by_cost) if d.feasible)
        for algorithm in ("auto", "enumerate", "blp-de"):
            result = wds.optimize(problem, algorithm, seed=1, max_evaluations=3000)
            proofs += result.optimal
            assert not result.optimal or result.cost == truth, (
                algorithm,
                Path("net.inp").read_text(),
            )
    assert proofs >= 8
