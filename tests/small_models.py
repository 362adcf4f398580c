"""Random small models, as parts that a test can write out in more than one way."""

from dataclasses import dataclass, field


@dataclass
class SmallModel:
    junctions: dict  # elevation, demand
    pipes: dict  # from, to, length, diameter, status
    tank: float | None = None  # its level
    pump: bool = False
    valve: tuple | None = None  # kind, setting
    status: dict = field(default_factory=dict)
    controls: list = field(default_factory=list)  # link, setting, condition
    factors: list = field(default_factory=lambda: [1])
    extra: list = field(default_factory=list)
    tank_shape: str = "9 0"
    pump_keywords: str = "HEAD HC"

    def text(self):
        rows = ["[JUNCTIONS]", *(f"{name} {z} {q}" for name, (z, q) in self.junctions.items())]
        rows += ["V0 10 0"] * bool(self.valve)
        rows += ["[RESERVOIRS]", "R 60", *["W 15"] * self.pump]
        rows += ["[TANKS]", f"T 52 {self.tank} 0.5 5 {self.tank_shape}"] * (self.tank is not None)
        rows += [
            "[PIPES]",
            *(f"{k} {a} {b} {n} {d} 120 0 {s}" for k, (a, b, n, d, s) in self.pipes.items()),
        ]
        rows += ["[PUMPS]", f"U W J1 {self.pump_keywords}"] * self.pump
        if self.valve:
            rows += ["[VALVES]", f"V V0 J2 150 {self.valve[0]} {self.valve[1]}"]
        rows += ["[CURVES]", "HC 20 50", "GC 0 0", "GC 100 20"]
        rows += ["[STATUS]", *(f"{link} {value}" for link, value in self.status.items())]
        rows += ["[CONTROLS]", *(f"LINK {link} {to} {when}" for link, to, when in self.controls)]
        rows += ["[PATTERNS]", "1 " + " ".join(map(str, self.factors))]
        return "\n".join(
            [*rows, "[OPTIONS]", "Units LPS", "Accuracy 0.00001", *self.extra, "[END]"]
        )


VALVES = {"PRV": (25, 45), "PSV": (25, 48), "FCV": (2, 9), "TCV": (5, 300), "PBV": (1, 6)}


def valve_setting(rng, kind):
    return "GC" if kind == "GPV" else round(float(rng.uniform(*VALVES[kind])), 1)


def small_model(rng, count=4, valves=(*VALVES, "GPV"), tank=0.6, pump=0.5, valve=0.7):
    """A ring through a reservoir, so that no one closure cuts anything off."""

    def pipe(a, b, status="Open"):
        return a, b, int(rng.integers(200, 900)), int(rng.choice([100, 150, 200])), status

    names = [f"J{i}" for i in range(count)]
    model = SmallModel(
        {name: (int(rng.integers(5, 20)), int(rng.integers(1, 9))) for name in names},
        {
            f"P{i}": pipe(a, b)
            for i, (a, b) in enumerate(zip(["R", *names], [*names, "R"], strict=True))
        },
    )
    model.pipes["X"] = pipe("J0", "J2", str(rng.choice(["Open", "Closed", "CV"])))
    if rng.random() < tank:
        model.tank, model.pipes["PT"] = round(float(rng.uniform(1, 4.5)), 2), pipe("T", names[-1])
    model.pump = bool(rng.random() < pump)
    if rng.random() < valve:
        kind = str(rng.choice(valves))
        model.valve, model.pipes["PV"] = (kind, valve_setting(rng, kind)), pipe("R", "V0")
    return model


def switchable(model):
    return ["X"] * (model.pipes["X"][4] != "CV") + ["U"] * model.pump + ["V"] * bool(model.valve)


def any_setting(rng, model, link):
    if link == "U" and rng.random() < 0.4:
        return round(float(rng.uniform(0.9, 1.2)), 2)
    if link == "V" and model.valve[0] != "GPV" and rng.random() < 0.5:
        return valve_setting(rng, model.valve[0])
    return str(rng.choice(["open", "closed"]))
