from pathlib import Path

import pytest

import wdsdesigner as wds
from tests.support import BASE, FORMS, base_with, example, group, make_problem


def export(problem, *design):
    wds.check(problem, design).write_inp("out.inp")
    return Path("out.inp").read_bytes()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp1252"])
@pytest.mark.parametrize("end", ["\n", "\r\n"])
def test_only_the_designed_field_changes(encoding, end):
    row = " P2\tJ1  J2\t400.0   200.00\t120 0 Open\t; Straße 200 €"
    text = BASE.replace("P2 J1 J2 400 200 120 0 Open", row).replace("\n", end)
    problem = make_problem(text.encode(encoding), groups=[group(["P2"], "size")])
    assert export(problem, 2) == text.replace("200.00", "150").encode(encoding)
    assert export(problem, 3) == text.encode(encoding)


@pytest.mark.parametrize(
    ("option", "rows"),
    [
        (0, "P3 J2 J3 350 150 120 2.5 Closed"),
        (1, "P3 J2 J3 350 150 120 2.5 Open"),
        (2, "P3 J2 J3 350 150 140 2.5 Open"),
        (3, "P3 J2 J3 350 80 120 2.5 Open"),
        (9, "P3 J2 J3 350 150 120 2.5 Open\nP3_dup J2 J3 350 100 120 0 Open"),
    ],
)
def test_each_action_in_the_stated_order(option, rows):
    problem = make_problem(groups=[group(["P3"], "duplicate", "size", "clean", "keep", "omit")])
    assert problem.option_counts == [13]
    assert export(problem, option).decode() == BASE.replace("P3 J2 J3 350 150 120 2.5 Open", rows)


@pytest.mark.parametrize(
    ("row", "closed"),
    [
        ("P5 J4 J3 300 100 110", "P5 J4 J3 300 100 110 0 Closed"),
        ("P5 J4 J3 300 100 110 Open", "P5 J4 J3 300 100 110 Closed"),
        ("P5 J4 J3 300 100 110 0 CV", "P5 J4 J3 300 100 110 0 Closed"),
    ],
)
def test_omitting_short_rows_and_check_valves(row, closed):
    text = BASE.replace("P5 J4 J3 300 100 110 0 Open", row)
    problem = make_problem(text, groups=[group(["P5"], "omit", "keep")])
    assert export(problem, 0).decode() == text.replace(row, closed)


def test_an_optional_pipe_is_opened_in_the_status_section_too():
    problem = make_problem(
        base_with("[STATUS]", "P5 Closed"), groups=[group(["P5"], "omit", "size")]
    )
    assert export(problem, 2).decode() == base_with("[STATUS]", "P5 Open")


def test_a_duplicate_gets_a_free_id_that_epanet_accepts():
    name = "N" * 31
    text = BASE.replace("P2", name).replace("P3", name[:22] + "_dup")
    design = wds.check(make_problem(text, groups=[group([name], "duplicate")]), [0])
    assert design.diameters[name[:22] + "_dup2"] == 80
    assert design.cases[0].flows[name[:22] + "_dup2"] > 0


def test_no_input_is_replaced_unasked():
    design = wds.check(make_problem(), [4] * 8)
    for name in ("net.inp", "problem.toml"):
        with pytest.raises(wds.InputError, match="is an input"):
            design.write_inp(name)
    assert Path("net.inp").read_text() == BASE
    design.write_inp("net.inp", overwrite_input=True)
    assert "P8 J5 J6 250 250" in Path("net.inp").read_text()


def test_wntr_models_go_in_and_come_out():
    import wntr

    model = wntr.network.WaterNetworkModel(str(example("two-loop").network.path))
    problem = wds.load_problem(wds.example_path("two-loop"), network=model)
    result = wds.optimize(problem, "de", seed=1, population=100, max_evaluations=20_000)
    sized = result.to_wntr()
    assert sized.get_link("1").diameter == pytest.approx(result.diameters["1"] / 1000)
    pressures = wntr.sim.EpanetSimulator(sized).run_sim().node["pressure"].iloc[0]
    assert pressures["6"] == pytest.approx(result.cases[0].pressures["6"], abs=0.01)
    assert len(wds.decompose(model).core.pipes) == 8


@pytest.mark.parametrize(
    "name",
    [
        "v23_saved_by_toolkit",
        "enc_cp1252_ids",
        "coords_unknown_node",
        "units_si",
        "sec_no_options",
        "tank_as_reservoir",
        "pump_legacy_curve",
    ],
)
def test_forms_that_wntr_refuses_still_convert(name):
    assert wds.check(FORMS / f"{name}.inp").to_wntr().num_pipes == 8
