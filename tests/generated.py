"""Made-up networks of any size, for tests and benchmarks."""

import numpy as np


def town(pipes, seed=0):
    """A street grid with gaps and dead ends, fed from a few reservoirs. Returns .inp text."""
    rng = np.random.default_rng(seed)
    side = max(round((pipes / 1.25) ** 0.5), 2)
    count = side * side
    streets = [(n, n + 1) for n in range(count) if (n + 1) % side]
    streets += [(n, n + side) for n in range(count - side)]
    group = list(range(count))

    def find(node):
        while group[node] != node:
            group[node] = group[group[node]]
            node = group[node]
        return node

    spanning, spare = [], []
    for index in rng.permutation(len(streets)).tolist():
        a, b = (find(node) for node in streets[index])
        (spare if a == b else spanning).append(streets[index])
        group[a] = b
    feeds = rng.choice(count, pipes // 2500 + 1, replace=False).tolist()
    links = spanning + spare[: max(pipes - len(spanning) - len(feeds), 0)]
    x, y = 120 * (np.array(np.divmod(np.arange(count), side)) + rng.normal(0, 0.12, (2, count)))
    ground = 20 + 8 * np.sin(x / 1500) * np.cos(y / 1900) + rng.normal(0, 0.5, count)
    demand = rng.uniform(0, 0.5, count)

    rows = ["[TITLE]", "A made-up town", "[JUNCTIONS]"]
    rows += [f"J{n} {ground[n]:.2f} {demand[n]:.3f}" for n in range(count)]
    rows += ["[RESERVOIRS]", *(f"R{n} 80" for n in feeds), "[PIPES]"]
    rows += [f"F{n} R{n} J{n} 100 500 130" for n in feeds]
    rows += [f"P{i} J{a} J{b} {rng.uniform(90, 160):.0f} 200 130" for i, (a, b) in enumerate(links)]
    rows += ["[OPTIONS]", "Units LPS", "[COORDINATES]"]
    rows += [f"J{n} {x[n]:.1f} {y[n]:.1f}" for n in range(count)]
    rows += [f"R{n} {x[n] + 50:.1f} {y[n] + 50:.1f}" for n in feeds]
    return "\n".join([*rows, "[END]", ""])
