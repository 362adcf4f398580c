"""The one verdict, from which colour, exit status, JSON and report all come."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

from ..base.wording import counted, listed, money, sentence
from .cautions import cautions
from .easing import LEEWAY
from .evidence import Evidence


@dataclass(frozen=True)
class Verdict:
    feasible: bool
    statement: str
    cautions: tuple[str, ...]
    findings: tuple[str, ...]  # what fails, or what limits the design

    @property
    def level(self) -> Literal["good", "warn", "bad"]:
        return "bad" if not self.feasible else "warn" if self.cautions else "good"

    @property
    def exit_status(self) -> int:
        return 0 if self.feasible else 1


def verdict_on(design: Evidence) -> Verdict:
    found = tuple(cautions(design))
    return Verdict(design.feasible, _statement(design, len(found)), found, tuple(_findings(design)))


def headline(design: Evidence) -> str:
    if design.options is None:
        return "The model as it stands"
    return money(design.cost, design.problem.currency)


def _statement(design: Evidence, cautions: int) -> str:
    requirements = design.problem.requirements
    if design.violations:
        return "Does not meet the limits."
    if not design.complete:
        return "Not confirmed: EPANET has not checked all of it."
    if not requirements.has_limits:
        return "No limits yet: give a minimum pressure."
    cases = sum(scenario.kind != "day" for scenario in requirements.cases)
    if requirements.binding_day:
        where = " over the whole day" + f" and in {counted(cases, 'case')}" * bool(cases)
    else:
        where = f" in all {cases:,} cases" if cases > 1 else ""
    proof = " Proven optimal." * design.optimal
    if design.day and not design.day.passes:
        return f"Meets the limits{where or ' in its one case'}, but fails over the whole day."
    if cautions:
        return (
            f"Meets the stated limits{where} in EPANET, with {counted(cautions, 'caution')}.{proof}"
        )
    return f"Meets all limits{where}, checked by EPANET.{proof}"


def _findings(design: Evidence) -> Iterator[str]:
    if beyond := design.out_of_reach:
        places = listed(list(dict.fromkeys(f"the {f.quantity} of {f.place}" for f in beyond)))
        yield (
            f"Out of reach: no design was found to mend {places}. This one meets all other limits, "
            f"and keeps those within {LEEWAY:.0%} of the best that they reached."
        )
    if found := design.violations:
        yield f"{counted(len(found), 'limit')} not met. The worst: {found[0]}."
    elif design.critical:
        yield f"Critical: {design.critical}."
    if design.problem.spec.energy:
        energy, currency = design.problem.spec.energy, design.problem.currency
        yield (
            f"Capital {money(design.capital_cost, currency)}, and energy "
            f"{money(design.energy_cost, currency)} over {energy.years:g} years."
        )
    if (free := design.cost_without_rules) is not None:
        more = money(design.cost - free, design.problem.currency)
        yield (
            f"The buildable rules cost at least {more}, or {design.cost / free - 1:.1%}."
            if 0 < free < design.cost
            else "No cheaper design was found without the buildable rules."
        )
    if design.chosen_plant:
        yield sentence(
            "; ".join(f"{c.name}: {option.describe()}" for c, option in design.chosen_plant)
        )
    if fastest := design.extremes.fastest:
        speed = f"{fastest.velocity:.2f} {design.problem.network.units.velocity}"
        yield f'Fastest: pipe {fastest.pipe} at {speed} in case "{fastest.case}".'
    for kind, noun in (("fire", "Hydrants"), ("failure", "Pipe failures")):
        if swept := [case for case in design.sweep if case.kind == kind]:
            yield f"{noun} that pass: {sum(case.feasible for case in swept):,} of {len(swept):,}."
    yield (
        design.day.overview() if design.day else "Checked at snapshots only, not over a whole day."
    )
