"""Reading what changes with time: patterns, controls and rules."""

import numpy as np

from ..base.arrays import Floats
from ..epanet.codes import SET_CLOSED, SET_OPEN, Count, LinkKind, RuleStatus, Time, Trigger
from ..epanet.project import Project
from .model import Control, Links, Premise, Rule, Schedule
from .text import InpText


def read_schedule(project: Project, text: InpText, links: Links) -> Schedule:
    def time(parameter: Time) -> int:
        return project.seconds("gettimeparam", parameter)

    def numbers(what: Count) -> range:
        return range(1, project.integer("getcount", what) + 1)

    rows = [row for _, row in text.rows("CONTROLS")]
    return Schedule(
        duration=time(Time.DURATION),
        hydraulic_step=time(Time.HYDRAULIC_STEP),
        report_step=time(Time.REPORT_STEP),
        rule_step=time(Time.RULE_STEP),
        pattern_step=time(Time.PATTERN_STEP),
        pattern_start=time(Time.PATTERN_START),
        start_clock=time(Time.START_CLOCK),
        patterns=tuple(_pattern(project, i) for i in numbers(Count.PATTERNS)),
        controls=tuple(
            _control(project, i, rows[i - 1], links)
            for i in numbers(Count.CONTROLS)
            if project.integer("getcontrolenabled", i)
        ),
        rules=tuple(
            _rule(project, i) for i in numbers(Count.RULES) if project.integer("getruleenabled", i)
        ),
    )


def _pattern(project: Project, index: int) -> Floats:
    periods = range(1, project.integer("getpatternlen", index) + 1)
    return np.array([project.number("getpatternvalue", index, p) for p in periods] or [1.0])


def _control(project: Project, index: int, row: list[str], links: Links) -> Control:
    trigger, link, setting, node, level = project.outputs("iidid", "getcontrol", index)
    if links.kind[link - 1] == LinkKind.GPV:  # the toolkit gives its curve's number instead
        setting = SET_CLOSED if row[2].upper().startswith("CLOSED") else SET_OPEN
    return Control(index, Trigger(trigger), link - 1, setting, node - 1, level)


def _rule(project: Project, index: int) -> Rule:
    def actions(function: str, count: int) -> tuple[tuple[int, float], ...]:
        found = (project.outputs("iid", function, index, i + 1) for i in range(count))
        words = {RuleStatus.OPEN: SET_OPEN, RuleStatus.CLOSED: SET_CLOSED}
        return tuple(
            (link - 1, words.get(status, setting))
            for link, status, setting in found
            if status != RuleStatus.ACTIVE  # which EPANET accepts, and never acts on
        )

    count, then, otherwise, priority = project.outputs("iiid", "getrule", index)
    premises = [
        Premise(*project.outputs("iiiiiid", "getpremise", index, i + 1)) for i in range(count)
    ]
    return Rule(
        tuple(premise._replace(item=premise.item - 1) for premise in premises),
        actions("getthenaction", then),
        actions("getelseaction", otherwise),
        priority,
    )
