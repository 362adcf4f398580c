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


def _action(rng, model):
    link = str(rng.choice(switchable(model)))
    value = any_setting(rng, model, link)
    return f"LINK {link} {'STATUS' if isinstance(value, str) else 'SETTING'} IS {value}"


def _premise(rng, model):
    def compared(low, high):
        return f"{rng.choice(['<', '<=', '>', '>='])} {rng.uniform(low, high):.2f}"

    premises = [
        f"TANK T LEVEL {compared(1, 4.5)}",
        f"TANK T HEAD {compared(53, 56.5)}",
        f"TANK T {rng.choice(['FILLTIME', 'DRAINTIME'])} {compared(1, 6)}",
        f"TANK T DEMAND {compared(-4, 4)}",
        f"JUNCTION J2 PRESSURE {compared(32, 48)}",
        f"JUNCTION J1 DEMAND {compared(2, 8)}",
        f"LINK {rng.choice(['P0', 'P2', 'PT', 'X'])} FLOW {compared(1, 12)}",
        f"LINK {rng.choice(['PT', *switchable(model)])} STATUS {rng.choice(['IS', 'NOT'])} OPEN",
        f"SYSTEM DEMAND {compared(10, 30)}",
        f"SYSTEM TIME {rng.choice(['=', '<', '>='])} {rng.integers(1, 11)}:{rng.choice([0, 20])}",
        f"SYSTEM CLOCKTIME {rng.choice(['=', '<=', '>'])} {rng.integers(1, 8)} AM",
        *[f"PUMP U SETTING {compared(0.9, 1.1)}"] * model.pump,
    ]
    return rng.choice(premises)


def _rule(rng, model, name):
    rows = [f"RULE {name}", f"IF {_premise(rng, model)}"]
    rows += [f"{rng.choice(['AND', 'OR'])} {_premise(rng, model)}" for _ in range(rng.integers(3))]
    rows += [f"THEN {_action(rng, model)}", *[f"AND {_action(rng, model)}"] * rng.integers(2)]
    rows += [f"ELSE {_action(rng, model)}"] * rng.integers(2)
    return rows + [f"PRIORITY {rng.integers(1, 4)}"] * rng.integers(2)


DAY_FEATURES = ("tanks", "speeds", "controls", "switches", "rules", "pressure-driven")


def day_model(rng, features):
    """Twelve hours, with a tank that may fill and empty."""
    model = small_model(rng, valves=("PRV", "PSV", "FCV", "TCV"), tank=1, pump=0.7, valve=0.5)
    model.pump |= "speeds" in features or not switchable(model)
    model.factors = rng.uniform(0.2, 2.6, 7).round(2).tolist()
    model.extra += ["[TIMES]", "Duration 12", "Start ClockTime 10 PM"]
    model.extra += [f"Hydraulic Timestep 0:{rng.choice([20, 45, 60])}"]
    model.extra += [f"Pattern Timestep {rng.choice(['0:30', '1', '2'])}"]
    model.extra += [f"Pattern Start {rng.choice(['0', '0', '2', '0:20'])}"]
    if "tanks" in features:
        curve, overflows = rng.choice(["*", "VC"]), rng.choice(["YES", "NO"])
        model.tank_shape = f"{rng.choice([3, 6])} 0 {curve} {overflows}"
        model.extra += ["[CURVES]", "VC 0 0", "VC 2 15", "VC 4 70", "VC 6 90"]
        model.extra += ["[JUNCTIONS]", "J9 12 2", "[TANKS]", "T2 50 3 1 6 5 0", "[PIPES]"]
        model.extra += ["P9 J1 J9 300 100 120", "PT2 J9 T2 200 100 120"]
    if "speeds" in features:
        model.pump_keywords = rng.choice(["HEAD HC", "HEAD MC", "POWER 6"]) + " PATTERN S"
        speeds = rng.choice([0, 0.7, 0.9, 1, 1.15], 5)
        model.extra += ["[PATTERNS]", "S " + " ".join(map(str, speeds))]
        model.extra += ["[CURVES]", "MC 0 62", "MC 10 58", "MC 25 45", "MC 50 10"]
    conditions = [
        f"IF NODE T BELOW {rng.uniform(0.7, 2.5):.2f}",
        f"IF NODE T ABOVE {rng.uniform(3, 4.9):.2f}",
        f"AT TIME {rng.uniform(0, 11):.1f}",
        f"AT CLOCKTIME {rng.integers(1, 10)}:30 AM",
    ] * ("controls" in features)
    if "switches" in features:
        level = 55 - model.junctions["J1"][0]
        conditions += [f"IF NODE J1 BELOW {level - 3}", f"IF NODE J1 ABOVE {level + 4}"]
    for condition in conditions:
        link = str(rng.choice(switchable(model)))
        model.controls.append((link, any_setting(rng, model, link), condition))
    if "rules" in features:
        model.extra += ["[RULES]", *(row for name in "ABC" for row in _rule(rng, model, name))]
    if "pressure-driven" in features:
        model.extra += ["[OPTIONS]", "Demand Model PDA", f"Minimum Pressure {rng.choice([0, 30])}"]
        model.extra += ["Required Pressure 45", f"Pressure Exponent {rng.choice([0.5, 0.8])}"]
    return model
