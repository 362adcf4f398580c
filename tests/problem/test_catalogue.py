from pathlib import Path

import openpyxl
import pytest

import wdsdesigner as wds
from tests.support import FORMS
from wdsdesigner.problem.catalogue.reader import starter_catalogues

CLEAN = [(101.6, 11.5), (152.4, 1250.0)]


def read(data, network="base.inp"):
    Path("prices.csv").write_bytes(data if isinstance(data, bytes) else data.encode())
    return wds.load_problem(FORMS / network, catalogue="prices.csv")


def pairs(problem):
    return [pytest.approx((s.diameter, s.cost)) for s in next(iter(problem.catalogues.values()))]


@pytest.mark.parametrize(
    "data",
    [
        "diameter,cost\n101.6,11.5\n152.4,1250\n",
        "DIAMETER (mm);COST (€/m)\r\n101,6;11,50 €\r\n152,4;1.250,00 €\r\n".encode("cp1252"),
        "Diameter\tPrice\n152.4\t1,250\n\n101.6\t11.5\n".encode("utf-16"),
        (
            "\ufeffPipe prices, 2026\n,\nDia. [mm],Unit cost\n"
            '101.6,$11.50\n152.4,"$1,250.00"\nTotal,9\n'
        ),
        "Diameter (in),Cost $/ft\n4,3.5052\n6,381\n",
        "Diameter,Cost\n(m),(per km)\n0.1016,11500\n0.1524,1250000\n",
        'Size,Price\n4",11.5\n6",1250\n',
        (
            "Nominal diameter,Inside diameter,Price\n110,101.6,11.5\n"
            "160,152.4,1250\nPrices exclude tax\n"
        ),
        "OD;ID;Preis\n110;101,6;11,5\n160;152,4;1\u00a0250\n",
        "ID,Diameter,Cost\n1,101.6,11.5\n2,152.4,1250\n",
        "sep=;\nDiamètre;Coût\n101.6;CHF 11.5\n152.4;CHF 1'250.00\n",
        "101.6\t11.5\n152.4\t1250",
        "Diameter,Cost\n１０１．６,11.5\n152.4,1250\n",
    ],
    ids=range(13),
)
def test_a_catalogue_as_people_save_it(data):
    assert pairs(read(data)) == CLEAN


def test_a_workbook_with_a_cover_sheet_a_title_and_numbers_as_text():
    book = openpyxl.Workbook()
    book.active.append(["Read me"])
    sheet = book.create_sheet()
    for row in (
        ["Prices"],
        [],
        [None, "DN", "Bore (mm)", "Cost/m"],
        [None, 110, 101.6, "11,5"],
        [None, 160, 152.4, 1250],
    ):
        sheet.append(row)
    book.save("prices.xlsx")
    problem = wds.load_problem(FORMS / "base.inp", catalogue="prices.xlsx")
    assert pairs(problem) == CLEAN
    assert [size.label for size in problem.catalogues["prices"]] == ["110", "160"]


def test_metric_prices_convert_for_a_us_model():
    assert pairs(read("Diameter (mm),Cost per m\n254,100\n", "units_gpm.inp")) == [(10, 30.48)]


@pytest.mark.parametrize(
    ("data", "line", "cause"),
    [
        ("Diameter;Cost\n100;950\n150;1.250\n", 3, "may mean 1250 or 1.250"),
        ("Diameter,Cost\n100,11,5\n", 2, "decimal comma"),
        ("Diameter,Cost 2025,Cost 2026\n100,1,2\n", 1, "could each be the cost"),
        ("Diameter,Cost\n100,1\n150,\n", 3, "is empty"),
        ("Diameter,Cost\n100,on request\n", 2, "not a number"),
        ("Diameter,Cost\n100,#DIV/0!\n", 2, "not a number"),
        ("Diameter,Cost\n#REF!,5\n", 2, "not a number"),
        ("Diameter,Cost\n0,1\n", 2, "greater than 0"),
        ("Length,Colour\n1,red\n", 1, "no header"),
    ],
)
def test_what_is_unclear_is_named(data, line, cause):
    with pytest.raises(wds.InputError, match=cause) as caught:
        read(data)
    assert caught.value.line == line


def test_diameters_in_the_wrong_unit_bring_a_warning():
    assert "look like inches" in read("Diameter,Cost\n4,1\n12,2\n").notes[0]
    assert "look like mm" in read("Diameter,Cost\n100,1\n300,2\n", "units_gpm.inp").notes[0]


@pytest.mark.parametrize("starter", starter_catalogues())
@pytest.mark.parametrize(
    "network", ["base.inp", "units_gpm.inp", "headloss_dw.inp", "headloss_cm.inp"]
)
def test_starters_suit_every_unit_and_formula(starter, network):
    problem = wds.load_problem(FORMS / network, catalogue=starter, min_pressure=20)
    assert len(problem.notes) == 1 and "illustrative" in problem.notes[0]
    assert wds.check(problem, problem.counts - 1).feasible
