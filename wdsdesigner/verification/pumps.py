"""What each pump does: its duty points, its hours and starts, and its energy."""

from dataclasses import dataclass, field, replace

from ..network.model import Curve, Network
from ..network.pump_curves import fitted_curve
from ..problem.requirements import DayRequirement
from .states import State

_MOST_POINTS = 400  # for a plot


@dataclass
class PumpDuty:
    """Hours, starts and kWh are those of the day's run; the yearly figures count cases too."""

    id: str
    curve: Curve  # at full speed, as EPANET fits it; empty for a constant power
    points: list[tuple[float, float]] = field(default_factory=list)  # flow, head
    hours: float = 0.0
    starts: int = 0
    kwh: float = 0.0
    yearly_kwh: float = 0.0
    yearly_cost: float = 0.0


class PumpRecord:
    def __init__(self, network: Network) -> None:
        links = network.links
        self._links = list(links.pumps)
        self.duties = [
            PumpDuty(links.ids[link], fitted_curve(pump.curve))
            for link, pump in links.pumps.items()
        ]
        self._last: State | None = None

    @property
    def yearly_cost(self) -> float:
        return sum(duty.yearly_cost for duty in self.duties)

    def add_case(self, state: State) -> None:
        self._note_points(state)
        self._run(state, 0.0, state.snapshot.scenario.case.hours_per_year)

    def add_step(self, state: State, day: DayRequirement) -> None:
        """A step lasts until the next one begins."""
        self._note_points(state)
        if last := self._last:
            hours = (state.seconds - last.seconds) / 3600
            self._run(last, hours, hours * 365 * 86_400 / day.seconds * day.binding)
            for duty, link in zip(self.duties, self._links, strict=True):
                duty.starts += bool(state.reading.passing[link] and not last.reading.passing[link])
        self._last = state

    def joined(self, day: "PumpRecord | None") -> tuple[PumpDuty, ...]:
        """The cases' duties, with those of the day."""
        return tuple(
            replace(
                by_day,
                points=own.points + by_day.points * (by_day is not own),
                yearly_kwh=own.yearly_kwh + by_day.yearly_kwh * (by_day is not own),
                yearly_cost=own.yearly_cost + by_day.yearly_cost * (by_day is not own),
            )
            for own, by_day in zip(self.duties, (day or self).duties, strict=True)
        )

    def _note_points(self, state: State) -> None:
        reading = state.reading
        for duty, link in zip(self.duties, self._links, strict=True):
            if reading.passing[link] and reading.converged:
                duty.points.append((float(reading.flows[link]), -float(reading.losses[link])))
                if len(duty.points) > 2 * _MOST_POINTS:  # the extremes stay
                    *inner, highest = sorted(duty.points)
                    duty.points = [*inner[::2], highest]

    def _run(self, state: State, hours: float, yearly_hours: float) -> None:
        figures = zip(
            self.duties,
            self._links,
            state.reading.power.tolist(),
            state.hourly_costs.tolist(),
            strict=True,
        )
        for duty, link, power, cost in figures:
            duty.hours += hours * bool(state.reading.passing[link])
            duty.kwh += hours * power
            duty.yearly_kwh += yearly_hours * power
            duty.yearly_cost += yearly_hours * cost
