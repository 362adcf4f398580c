"""Keeping a design as a scheme, and finding it again in a problem that has changed since."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..base.arrays import Ints
from ..base.errors import InputError, suggestion
from ..base.wording import listed
from .choices import nearest_option
from .locks import Lock
from .options import Option
from .problem import Problem
from .schemes import Scheme
from .spec import ProblemSpec

LAST_SHOWN = "Last shown"  # the scheme in which the window saves the design on show


class Fit(NamedTuple):
    options: Ints
    misfits: tuple[str, ...]  # sentences


def scheme_of(problem: Problem, options: Ints, name: str = LAST_SHOWN) -> Scheme:
    ids, chosen = problem.network.links.ids, problem.chosen(options)
    locks = {key: option.as_lock() for key, option in {id(o): o for o in chosen.values()}.items()}
    return Scheme(
        name=name,
        pipes={ids[pipe]: locks[id(option)] for pipe, option in chosen.items()},
        choices={choice.name: option.number for choice, option in problem.chosen_plant(options)},
    )


def scheme_named(problem: Problem, name: str) -> Scheme:
    known = {scheme.name: scheme for scheme in problem.spec.schemes}
    if name not in known:
        hint = suggestion(name, known) or f" It has: {', '.join(known) or 'none'}."
        raise InputError(f'has no scheme "{name}".{hint}', problem.path or problem.name)
    return known[name]


def with_scheme(spec: ProblemSpec, scheme: Scheme | None) -> ProblemSpec:
    """In the place of one with the same name."""
    if scheme is None:
        return spec
    return spec.changed(
        schemes=[*({s.name: s for s in spec.schemes} | {scheme.name: scheme}).values()]
    )


def without_last_shown(spec: ProblemSpec) -> tuple[ProblemSpec, Scheme | None]:
    last = next((scheme for scheme in spec.schemes if scheme.name == LAST_SHOWN), None)
    return spec.changed(schemes=[s for s in spec.schemes if s is not last]) if last else spec, last


def fitted(problem: Problem, scheme: Scheme) -> Fit:
    """Where the scheme has no say, a decision takes the option nearest to the model."""
    links, found = problem.network.links, dict[tuple[int, str, float | None, str], int]()
    options = np.full(len(problem.counts), -1, np.int64)
    new, refused = list[str](), list[str]()

    def place(menu: tuple[Option, ...], lock: Lock) -> int:
        key = id(menu), lock.action, lock.diameter, lock.label
        if key not in found:
            alike = [i for i, o in enumerate(menu) if (o.action, o.diameter) == key[1:3]]
            found[key] = next((i for i in alike if menu[i].label == lock.label), [*alike, -1][0])
        return found[key]

    for index, (pipes, menu, _) in enumerate(problem.decisions):
        taken = -1
        for name in (links.ids[pipe] for pipe in pipes):
            if name not in scheme.pipes:
                new.append(name)
                continue
            wanted = place(menu, scheme.pipes[name])
            taken = wanted if taken < 0 else taken
            refused += [name] * (wanted < 0 or wanted != taken)
        options[index] = taken
    if len(open_ := np.flatnonzero(options[: len(problem.decisions)] < 0)):
        rest = replace(problem, decisions=tuple(problem.decisions[i] for i in open_), choices=())
        options[open_] = rest.own_design
    plant = []
    for index, choice in enumerate(problem.choices, len(problem.decisions)):
        numbers = [option.number for option in choice.options]
        if scheme.choices.get(choice.name) in numbers:
            options[index] = numbers.index(scheme.choices[choice.name])
        else:
            options[index] = nearest_option(problem.network, choice)
            plant.append(choice.name)
    owner = problem.decision_of.tolist()
    misfits = {
        "Pipes no longer in the network": [n for n in scheme.pipes if n not in links.index],
        "Pipes no longer designed, so as in the model": [
            n for n in scheme.pipes if n in links.index and owner[links.index[n]] < 0
        ],
        (
            "Pipes whose option is no longer open to them, so nearest to the model or as locked"
        ): refused,
        "Pipes that the scheme does not have, so nearest to the model": new,
        "Choices that are gone": [*scheme.choices.keys() - {c.name for c in problem.choices}],
        "Choices without the scheme's option, so nearest to the model or as locked": plant,
    }
    return Fit(
        options, tuple(f"{what}: {listed(names)}." for what, names in misfits.items() if names)
    )
