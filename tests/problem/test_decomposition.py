import pytest

import wdsdesigner as wds
from tests.support import base_with, example, make_problem


def trees(problem):
    return {tree.root: set(tree.pipes) for tree in wds.decompose(problem).trees}


def test_zhengs_decompositions():
    assert trees(example("hanoi")) == {"10": {"10", "11", "12"}, "20": {"21", "22"}}
    assert trees(example("new-york")) == {"9": {"9", "16"}, "12": {"17", "18"}}
    assert len(wds.decompose(example("hanoi")).core.pipes) == 29
    assert len(trees(example("town"))) == 8


@pytest.mark.parametrize(
    "extra",
    [
        "[EMITTERS]\nJ6 0.1",
        "[OPTIONS]\nDemand Model PDA",
        "[CONTROLS]\nLINK P8 CLOSED AT TIME 3",
        "[LEAKAGE]\nP8 1 0",
        "[TANKS]\nT 50 1 0 5 9 0\n[PIPES]\nP9 J6 T 9 99 99",
    ],
)
def test_a_branch_whose_flow_is_not_fixed_stays_in_the_core(extra):
    assert trees(make_problem()) == {"J5": {"P8"}}
    assert trees(make_problem(base_with(extra))) == {}


def test_a_network_without_loops_is_one_tree_at_its_source():
    problem = make_problem(base_with(a=("P5 ", ";P5 "), b=("P7 ", ";P7 ")))
    assert trees(problem) == {"R1": {"P1", "P2", "P3", "P4", "P6", "P8"}}
    assert wds.decompose(problem).core.pipes == ()
