"""A choice is a decision on a pump, a tank, a reservoir or a valve."""

import itertools
import math
from typing import Any, NamedTuple

import numpy as np

from ..base.errors import suggestion
from ..base.wording import listed
from ..epanet.codes import LinkKind, RuleVariable
from ..epanet.pump_power import KW_PER_HP
from ..network.edits import Edit, SetElevation
from ..network.model import Curve, Network
from ..network.plant_edits import SetPump, SetTank, SetValve, TakeOutOfService
from .plant_spec import KEYS_OF, ChoiceOption, PlantKind
from .spec import ProblemSpec
from .values import SpecError


class PlantOption(NamedTuple):
    number: int  # its place in the problem file, from 0
    stated: ChoiceOption
    edit: Edit

    @property
    def cost(self) -> float:
        return self.stated.cost

    @property
    def label(self) -> str:
        return self.stated.label

    @property
    def built(self) -> bool:
        return not self.stated.omit

    def describe(self) -> str:
        values = self.stated.model_dump(exclude_defaults=True, exclude={"label", "cost", "omit"})
        parts = [
            f"{key.replace('_', ' ')} "
            + (" ".join(f"({q:g}, {h:g})" for q, h in value) if key == "curve" else f"{value:g}")
            for key, value in values.items()
        ]
        return self.label or ", ".join(parts) or ("As it is" if self.built else "Left out")


class Choice(NamedTuple):
    kind: PlantKind
    id: str
    item: int  # the node or the link
    options: tuple[PlantOption, ...]

    @property
    def name(self) -> str:
        return f"{self.kind} {self.id}"

    @property
    def at_node(self) -> bool:
        return self.kind in ("tank", "reservoir")


def build_choices(spec: ProblemSpec, network: Network) -> tuple[Choice, ...]:
    choices: dict[tuple[str, str], Choice] = {}
    for index, entry in enumerate(spec.choices):
        key, (kind, name) = ("choices", index), entry.item
        known = plant_ids(network, kind)
        if name not in known:
            raise SpecError(
                (*key, kind), f'the network has no {kind} "{name}".{suggestion(name, known)}'
            )
        if entry.item in choices:
            raise SpecError(
                (*key, kind), f'{kind} "{name}" has two choices. Put its options in one.'
            )
        choice = Choice(kind, name, known[name], ())
        options = [
            PlantOption(i, stated, _edit(network, choice, stated))
            for i, stated in enumerate(entry.options)
        ]
        for option in options:
            if cause := _fault(spec, network, choice, option):
                raise SpecError(
                    (*key, "options", option.number), f"in an option of {choice.name}: {cause}."
                )
        if entry.locked is not None and entry.locked >= len(options):
            raise SpecError((*key, "locked"), f"the options are numbered 0 to {len(options) - 1}.")
        chosen = options if entry.locked is None else [options[entry.locked]]
        choices[entry.item] = choice._replace(options=tuple(chosen))
    return tuple(choices.values())


def own_values(network: Network, kind: PlantKind, item: int) -> dict[str, Any]:
    """What the model has, under the keys that an option may set."""
    nodes, links = network.nodes, network.links
    own: dict[str, Any]
    if kind in ("tank", "reservoir"):
        own = nodes.tanks[item]._asdict() if item in nodes.tanks else {}
        own |= dict.fromkeys(("head", "elevation"), nodes.elevation[item]) | {
            "initial_level": own.get("level")
        }
    elif pump := links.pumps.get(item):
        own = {
            "curve": pump.curve or ((0, 0),),
            "power": pump.horsepower * (KW_PER_HP if network.units.metric else 1),
        }
    else:
        own = {"diameter": links.diameter[item], "setting": links.setting[item]}
    return own


def nearest_option(network: Network, choice: Choice) -> int:
    """The option that is most like the model as it stands."""
    own = own_values(network, choice.kind, choice.item)

    def distance(option: PlantOption) -> float:
        stated = option.stated.model_dump(exclude_defaults=True, exclude={"label", "cost", "omit"})
        pairs = [
            (
                np.mean(value, axis=0) if key == "curve" else value,
                np.mean(own[key], axis=0) if key == "curve" else own[key],
            )
            for key, value in stated.items()
        ]
        return (
            float(sum(np.sum(np.abs(a - b) / (np.abs(b) + 1e-9)) for a, b in pairs))
            if option.built
            else np.inf
        )

    return min(range(len(choice.options)), key=lambda i: distance(choice.options[i]))


def plant_ids(network: Network, kind: PlantKind) -> dict[str, int]:
    nodes, links = network.nodes, network.links
    if kind in ("tank", "reservoir"):
        found = nodes.storage if kind == "tank" else nodes.head_pattern.keys() - nodes.tanks.keys()
        return {nodes.ids[node]: node for node in sorted(found)}
    wanted = links.kind == LinkKind.PUMP if kind == "pump" else links.kind > LinkKind.PUMP
    return {links.ids[link]: link for link in np.flatnonzero(wanted).tolist()}


def links_of(network: Network, choice: Choice) -> list[int]:
    """Those that close when it is left out."""
    if not choice.at_node:
        return [choice.item]
    touching = (network.links.start == choice.item) | (network.links.end == choice.item)
    return list(np.flatnonzero(touching).tolist())


def _edit(network: Network, choice: Choice, stated: ChoiceOption) -> Edit:
    name = choice.id
    if stated.omit:
        closed = tuple(network.links.ids[link] for link in links_of(network, choice))
        return TakeOutOfService(closed, name if choice.at_node else None)
    if choice.kind == "pump":
        return SetPump(name, stated.curve, stated.power)
    if choice.kind == "valve":
        return SetValve(name, stated.diameter, stated.setting)
    if choice.kind == "reservoir":
        return SetElevation(
            name, network.nodes.elevation[choice.item] if stated.head is None else stated.head
        )
    return SetTank(name, *(getattr(stated, key) for key in SetTank._fields[1:]))


def _fault(spec: ProblemSpec, network: Network, choice: Choice, option: PlantOption) -> str | None:
    stated = option.stated
    keys = stated.model_dump(exclude_defaults=True).keys() - {"label", "cost"}
    if foreign := sorted(keys - {*KEYS_OF[choice.kind]}):
        return f'a {choice.kind} has no "{foreign[0]}". It takes {listed(KEYS_OF[choice.kind], 9)}'
    if stated.omit and len(keys) > 1:
        return "an option that omits the item sets nothing else"
    if stated.curve and stated.power:
        return "a pump has a curve or a power, not both"
    if stated.curve:
        return _curve_fault(stated.curve)
    if stated.setting is not None and network.links.kind[choice.item] == LinkKind.GPV:
        return "a general purpose valve has a curve, and no setting"
    return _tank_fault(spec, network, choice, option) if choice.kind == "tank" else None


def _curve_fault(curve: Curve) -> str | None:
    if len(curve) == 1:
        return None if all(curve[0]) else "a curve of one point needs a flow and a head above 0"
    if any(b[0] <= a[0] for a, b in itertools.pairwise(curve)):
        return "the curve's flows must rise from point to point"
    if any(b[1] >= a[1] for a, b in itertools.pairwise(curve)):
        return "the curve rises or is flat. Its head must fall as the flow grows"
    if len(curve) == 3 and curve[0][0] == 0:
        (_, top), (q1, h1), (q2, h2) = curve
        if math.log((top - h2) / (top - h1)) / math.log(q2 / q1) > 20:
            return "the curve bends too sharply for EPANET to fit it. Add a fourth point"
    return None


def _tank_fault(
    spec: ProblemSpec, network: Network, choice: Choice, option: PlantOption
) -> str | None:
    old = network.nodes.tanks[choice.item]
    new = option.stated.tank(old)
    span = f"{new.min_level:g} to {new.max_level:g}"
    if not new.min_level <= new.level <= new.max_level or new.span <= 0:
        return (
            f"its levels are out of order: least {new.min_level:g}, "
            f"initial {new.level:g}, most {new.max_level:g}"
        )
    if curve := old.volume_curve:
        if option.stated.diameter:
            return "the tank has a volume curve, so a diameter would change nothing"
        if new.min_level < curve[0][0] or new.max_level > curve[-1][0]:
            return f"the tank's volume curve does not cover the levels {span}"
    schedule = network.schedule
    switches = [control.threshold for control in schedule.controls if control.node == choice.item]
    switches += [
        premise.value
        for rule in schedule.rules
        for premise in rule.premises
        if (premise.variable, premise.item) == (RuleVariable.LEVEL, choice.item)
    ]
    for level in (round(level, 9) for level in switches):
        if old.min_level <= level <= old.max_level and not new.min_level <= level <= new.max_level:
            return f"a control or rule acts at the level {level:g}, outside its range of {span}"
    for case in spec.cases:
        if (
            not new.min_level
            <= (level := case.tank_levels.get(choice.id, new.level))
            <= new.max_level
        ):
            return f"a case has the level {level:g}, outside its range of {span}"
    return None
