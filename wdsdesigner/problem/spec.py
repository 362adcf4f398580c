"""The problem file's content, as frozen values. Numbers are in the model's own units."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    model_validator,
)

FORMAT = 1
Action = Literal["omit", "keep", "clean", "size", "duplicate"]
ACTIONS: tuple[Action, ...] = ("omit", "keep", "clean", "size", "duplicate")
NODE_QUANTITIES = ("pressure", "head")
PIPE_QUANTITIES = ("velocity", "gradient")


def _not_nan(value: float) -> float:
    if math.isnan(value):
        raise ValueError("must be a number")
    return value


def _as_text(value: Any) -> Any:
    return str(value) if type(value) is int else value


Id = Annotated[str, BeforeValidator(_as_text)]
Finite = Annotated[float, Field(strict=True, allow_inf_nan=False, gt=-1e15, lt=1e15)]
Positive = Annotated[float, Field(strict=True, allow_inf_nan=False, gt=0, lt=1e15)]
NonNegative = Annotated[float, Field(strict=True, allow_inf_nan=False, ge=0, lt=1e15)]
Hour = Annotated[float, Field(strict=True, ge=0, le=100_000)]
Limit = Annotated[float, Field(strict=True), AfterValidator(_not_nan)]  # inf lifts a limit
Selection = tuple[Id, ...] | Literal["all"]


class Value(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    def changed(self, **changes: Any) -> Self:
        """A validated copy with some fields replaced."""
        return self.model_validate(dict(self) | changes)


class Size(Value):
    diameter: Positive
    cost: NonNegative
    roughness: Positive | None = None
    label: Id = ""


class Cleaning(Value):
    cost: NonNegative
    roughness: Positive


class Group(Value):
    name: str = ""
    pipes: Selection
    actions: tuple[Action, ...] = Field(min_length=1)
    catalogue: str | None = None
    min_diameter: NonNegative | None = None
    max_diameter: Positive | None = None
    same_size: bool = False
    clean: Cleaning | None = None


class Lock(Value):
    """Fixes a designed pipe at one of its options."""

    action: Action
    diameter: Positive | None = None
    label: Id = ""


class _Ranges(Value):
    @model_validator(mode="after")
    def _ordered(self) -> Self:
        for quantity in NODE_QUANTITIES + PIPE_QUANTITIES:
            low, high = (getattr(self, f"{end}_{quantity}", None) for end in ("min", "max"))
            if low is not None and high is not None and low > high:
                raise ValueError(f"min_{quantity} is above max_{quantity}")
            if low == math.inf or high == -math.inf:
                raise ValueError(f"no {quantity} can meet an infinite limit")
        return self


class NodeLimits(_Ranges):
    min_pressure: Limit | None = None
    max_pressure: Limit | None = None
    min_head: Limit | None = None
    max_head: Limit | None = None


class PipeLimits(_Ranges):
    min_velocity: Annotated[Limit, Field(ge=0)] | None = None
    max_velocity: Annotated[Limit, Field(gt=0)] | None = None
    max_gradient: Annotated[Limit, Field(gt=0)] | None = None


class Limits(PipeLimits, NodeLimits):
    junctions: Literal["all", "with-demand"] | None = None
    exempt: tuple[Id, ...] | None = None
    nodes: dict[str, NodeLimits] = {}
    pipes: dict[str, PipeLimits] = {}


class _Loading(Value):
    name: Id = ""
    hour: Hour = 0
    demand_multiplier: NonNegative = 1
    limits: Limits = Limits()


class Case(_Loading):
    extra_demands: dict[str, Finite] = {}
    closed: tuple[Id, ...] = ()
    tank_levels: dict[str, NonNegative] = {}
    link_settings: dict[str, Literal["open", "closed"] | Finite] = {}


class FireFlow(_Loading):
    """One case for each hydrant."""

    flow: Positive
    residual_pressure: Finite
    junctions: Selection = "all"
    tag: str | None = None


class PipeFailure(_Loading):
    """One case for each pipe, with that pipe closed."""

    min_pressure: Finite
    pipes: Selection = "all"
    tag: str | None = None


class Preset(Value):
    name: str
    algorithm: str
    settings: dict[str, bool | int | float | str] = {}
    max_evaluations: Annotated[int, Field(gt=0)] | None = None


class ProblemSpec(Value):
    format: Annotated[int, Field(strict=True, ge=1)] = FORMAT
    name: Id = ""
    network: str
    network_fingerprint: str = ""
    currency: str = ""
    catalogues: dict[str, tuple[Size, ...] | str] = {}
    groups: tuple[Group, ...] = ()
    locked: dict[str, Lock] = {}
    limits: Limits = Limits()
    cases: tuple[Case, ...] = ()
    fire_flows: tuple[FireFlow, ...] = ()
    pipe_failures: tuple[PipeFailure, ...] = ()
    whole_day: bool = True  # run the final design over the model's duration, if it has one
    presets: tuple[Preset, ...] = ()


KeyPath = tuple[str | int, ...]


class SpecError(ValueError):
    """A fault at a key of the problem. Whoever read the file turns the key into a line."""

    def __init__(self, key: KeyPath, cause: str) -> None:
        super().__init__(cause)
        self.key, self.cause = key, cause
