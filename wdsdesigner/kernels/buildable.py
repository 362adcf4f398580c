"""How far a design is from the buildable rules: 0 where it keeps them, and about 1 a breach."""

from ..base.arrays import Floats, Ints
from .arrays import Index
from .jit import inline, kernel, stage
from .plant_arrays import RuleArrays

_ANY = 1 << 30  # the feed of a source, and the size of a link that is not laid


@stage
def count_breaches(rules: RuleArrays, option: Index, lane: int) -> float:
    """Of the design in this lane of `option`, which is [decision, lane]."""
    for index, link in enumerate(rules.links):
        row = link.first_row + option[link.decision, lane]
        rules.size[index] = rules.nominal[row] if rules.present[row] else -1
    found = _surplus_sizes(rules, option, lane) if rules.max_sizes < len(rules.length) - 1 else 0.0
    found += _short_stretches(rules) if rules.min_run else 0.0
    return found + (_bulges(rules) if rules.taper else 0.0)


@inline
def _bulges(rules: RuleArrays) -> float:
    feed, count = rules.feed, len(rules.links)
    for node in range(len(feed)):
        feed[node] = _ANY if node >= rules.junctions else 0
    changed, forward = True, True
    while changed:  # in the links' order one sweep nearly does it
        changed = False
        for i in range(count):
            index = i if forward else count - 1 - i
            link, size = rules.links[index], rules.size[index] or _ANY
            a, b = feed[link.start], feed[link.end]
            wider = min(max(a, b), size)
            if wider > min(a, b):
                feed[link.start if a < b else link.end], changed = wider, True
        forward = not forward
    found = 0.0
    for index, link in enumerate(rules.links):
        widest = max(feed[link.start], feed[link.end])
        found += 0 < widest < rules.size[index]
    return found


@inline
def _onward(rules: RuleArrays, link: int, node: int) -> int:
    """The laid pipe that a run goes on with at this node, or -1."""
    if node >= rules.junctions or rules.degree[node] != 2:
        return -1
    other = rules.link_sum[node] - link
    return int(other) if rules.size[other] > 0 else -1


@inline
def _short_stretches(rules: RuleArrays) -> float:
    for node in range(len(rules.degree)):
        rules.degree[node] = rules.link_sum[node] = 0
    for index, link in enumerate(rules.links):
        for node in (link.start, link.end):
            rules.degree[node] += rules.size[index] >= 0
            rules.link_sum[node] += index * (rules.size[index] >= 0)
    found = 0.0
    for index, link in enumerate(rules.links):
        size = rules.size[index]
        for start in (link.start, link.end):  # each stretch is measured from where the size changes
            before = (
                _onward(rules, index, start) if size > 0 and link.length < rules.min_run else -1
            )
            if before < 0 or rules.size[before] == size:
                continue
            at, node, length = index, link.start + link.end - start, link.length
            while (
                length < rules.min_run
                and (at := _onward(rules, at, node)) >= 0
                and rules.size[at] == size
            ):
                length += rules.links[at].length
                node = rules.links[at].start + rules.links[at].end - node
            found += (1 - 0.5 * length / rules.min_run) * (length < rules.min_run - 1e-6)
    return found


@inline
def _surplus_sizes(rules: RuleArrays, option: Index, lane: int) -> float:
    """The sizes that are used least count by their share, so that using one less is a gain."""
    length, total, used = rules.length, 0.0, 0
    for rank in range(len(length)):
        length[rank] = 0.0
    for link in rules.links:
        rank = rules.nominal[link.first_row + option[link.decision, lane]]
        used += rank > 0 and length[rank] == 0
        length[rank] += link.length + 1e-9
        total += link.length + 1e-9
    found = 0.0
    for _ in range(used - rules.max_sizes):
        least = 0
        for rank in range(1, len(length)):
            if length[rank] and (least == 0 or length[rank] < length[least]):
                least = rank
        found += 1 + length[least] / total * len(rules.links)
        length[least] = 0.0
    return found


@kernel
def judge_rules(rules: RuleArrays, option: Index, designs: Ints, found: Floats) -> None:
    for design in range(len(designs)):
        for decision in range(designs.shape[1]):
            option[decision, 0] = designs[design, decision]
        found[design] = count_breaches(rules, option, 0)
