"""Changes to a problem that begin from a selection. Each works on the problem file's own data."""

from collections.abc import Iterable

from wdsdesigner.epanet.codes import Formula
from wdsdesigner.problem.catalogue.reader import default_starter, read_catalogue, starter_catalogues
from wdsdesigner.problem.locks import Action
from wdsdesigner.problem.options import Option
from wdsdesigner.problem.problem import Problem

from .document import Data

_OFFERS: dict[str, tuple[Action, ...]] = {
    "Size": ("size",),
    "Duplicate": ("keep", "duplicate"),
    "Clean": ("keep", "clean", "duplicate"),
    "Optional": ("omit", "size"),
}
_NAMES = {
    "Size": "New pipes",
    "Duplicate": "May be duplicated",
    "Clean": "May be cleaned",
    "Optional": "Optional pipes",
}
TIPS = {
    "Size": "Choose their diameters from a catalogue.",
    "Keep": "Leave them as they are.",
    "Duplicate": "Keep each, or lay a new pipe beside it.",
    "Clean": "Keep each, clean it, or lay a new pipe beside it.",
    "Optional": "Size each, or leave it out.",
}


def free_name(wanted: str, taken: Iterable[str]) -> str:
    names = set(taken)
    return next(
        name
        for n in range(1, len(names) + 2)
        if (name := f"{wanted} {n}" if n > 1 else wanted) not in names
    )


def append(data: Data, key: str, entry: Data) -> None:
    entries = data.get(key, ())
    data[key] = [
        *entries,
        entry | {"name": free_name(entry["name"], (e.get("name", "") for e in entries))},
    ]


def add_starter(data: Data, problem: Problem, starter: str) -> str:
    sizes = read_catalogue(starter_catalogues()[starter], problem.network).sizes
    name = free_name(f"{starter} (illustrative prices)", data.setdefault("catalogues", {}))
    data["catalogues"][name] = [size.model_dump(exclude_defaults=True) for size in sizes]
    return name


def any_catalogue(data: Data, problem: Problem) -> str:
    """The problem's first, or else a starter that is added to it."""
    first = next(iter(problem.catalogues), None)
    return first or add_starter(data, problem, default_starter(problem.network))


def usual_cleaning(problem: Problem) -> Data:
    """A first guess, for the user to correct."""
    cheapest = min(
        (size.cost for sizes in problem.catalogues.values() for size in sizes), default=50.0
    )
    roughness = {
        Formula.HAZEN_WILLIAMS: 120.0,
        Formula.DARCY_WEISBACH: 0.25,
        Formula.CHEZY_MANNING: 0.012,
    }
    return {"cost": cheapest, "roughness": roughness[problem.network.formula]}


def release(data: Data, problem: Problem, pipes: list[int]) -> None:
    """Take pipes out of their groups. A group that this empties goes."""
    links = problem.network.links
    names, kept = {links.ids[pipe] for pipe in pipes}, []
    for group in data.get("groups", ()):
        members = (
            [links.ids[pipe] for pipe in links.pipes] if group["pipes"] == "all" else group["pipes"]
        )
        if names.isdisjoint(members):
            kept.append(group)
        elif rest := [name for name in members if name not in names]:
            kept.append(group | {"pipes": rest})
    data["groups"] = kept
    data["locked"] = {
        name: lock for name, lock in data.get("locked", {}).items() if name not in names
    }


def assign(data: Data, problem: Problem, pipes: list[int], offer: str) -> None:
    release(data, problem, pipes)
    if offer == "Keep":
        return
    decision = problem.decision_of[pipes[0]]
    before = (
        problem.spec.groups[problem.decisions[decision].group].catalogue if decision >= 0 else None
    )
    catalogue = before or any_catalogue(data, problem)
    names = [problem.network.links.ids[pipe] for pipe in pipes]
    group = {
        "name": _NAMES[offer],
        "pipes": names,
        "actions": _OFFERS[offer],
        "catalogue": catalogue,
    }
    group |= {"clean": usual_cleaning(problem)} if offer == "Clean" else {}
    for other in data["groups"]:
        if other | {"pipes": names} == group:
            other["pipes"] = [*other["pipes"], *names]
            return
    append(data, "groups", group)


def add_case(data: Data, case: Data) -> None:
    """The first case added must not replace the model's own loading."""
    data["cases"] = data.get("cases") or [{"name": "Base"}]
    append(data, "cases", case)


def add_fire(data: Data, junction: str, flow: float, pressure: float) -> None:
    case = {"extra_demands": {junction: flow}, "limits": {"min_pressure": pressure}}
    add_case(data, {"name": f"Fire at {junction}"} | case)


def lock(data: Data, problem: Problem, chosen: dict[int, Option], locked: bool) -> None:
    locks = data.setdefault("locked", {})
    for pipe, option in chosen.items():
        name = problem.network.links.ids[pipe]
        if locked:
            locks[name] = option.as_lock().model_dump(exclude_defaults=True)
        else:
            for member in problem.decisions[problem.decision_of[pipe]].pipes:
                locks.pop(problem.network.links.ids[member], None)
