"""The manual's commands and code are run as they stand."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

import wdsdesigner as wds
from tests.support import ROOT, example, run_cli
from wdsdesigner.cli.main import build_parser
from wdsdesigner.search.registry import ALGORITHMS

PAGES = {
    path.name: path.read_text("utf-8") for path in (ROOT / "README.md", *ROOT.glob("docs/*.md"))
}
BLOCKS = [
    (page, kind, name, body)
    for page, text in sorted(PAGES.items())
    for kind, name, body in re.findall(
        r"^```(\w+) ?(\S*)\n(.*?)^```", text, re.MULTILINE | re.DOTALL
    )
]


@pytest.fixture
def _files():
    shutil.copy(example("town").network.path, "town.inp")
    for _, _, name, body in BLOCKS:
        if name:
            Path(name).write_text(body, encoding="utf-8")


@pytest.mark.usefixtures("_files")
@pytest.mark.parametrize(
    "block",
    [body for _, kind, _, body in BLOCKS if kind == "console"],
    ids=lambda body: body[12:50],
)
def test_commands(block, capsys):
    for line in block.splitlines():
        program, *words = shlex.split(line)
        status, out, err = run_cli(capsys, *words)
        assert (program, status) == ("wdsdesigner", 0) and out, err


@pytest.mark.parametrize(
    "code",
    [body for _, kind, _, body in BLOCKS if kind == "python"],
    ids=lambda code: str(len(code)),
)
def test_code(code, monkeypatch):
    exec(code, names := {})
    if algorithm := names.get("SAMPLING"):
        monkeypatch.setitem(ALGORITHMS, algorithm.name, algorithm)
        assert wds.optimize(example("two-loop"), algorithm.name, seed=1).evaluations == 10_000
    else:
        assert names["result"].feasible and any(Path().glob("*.*"))


def test_every_flag_setting_and_public_name_is_in_the_manual(capsys):
    for command in ("optimize", "check", "decompose", "study", "tradeoff", "papers", "catalogue"):
        with pytest.raises(SystemExit):
            build_parser(for_window=False).parse_args([command, "--help"])
    flags = set(re.findall(r"^  (--[a-z-]+)", capsys.readouterr().out, re.MULTILINE))
    settings = {
        key for algorithm in ALGORITHMS.values() for key in algorithm.parameters.model_fields
    }
    for names, page in (
        (flags, "command-line.md"),
        (settings, "methods.md"),
        (wds.__all__, "python.md"),
    ):
        assert [name for name in names if f"`{name}" not in PAGES[page]] == []


def test_links_lead_somewhere():
    for page, text in PAGES.items():
        folder = ROOT if page == "README.md" else ROOT / "docs"
        assert [
            link for link in re.findall(r"\]\(([\w./-]+)", text) if not (folder / link).exists()
        ] == []
