"""Faults lose nothing."""

import errno
import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import wdsdesigner as wds
from tests.support import BASE, ROOT, make_problem, run_cli

ENVIRONMENT = {"PYTHONPATH": str(ROOT)}
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")


def test_a_full_disk_leaves_the_old_file_and_the_design_goes_elsewhere(capsys, monkeypatch):
    make_problem()
    Path("out.inp").write_text("last week's")
    faults, sync = [OSError(errno.ENOSPC, "No space left on device")], os.fsync

    def fail_once(descriptor):
        if faults:
            raise faults.pop()
        sync(descriptor)

    monkeypatch.setattr(os, "fsync", fail_once)
    status, _, err = run_cli(capsys, "optimize", "problem.toml", "--output", "out.inp")
    assert status == 2 and "no space left on device" in err
    assert Path("out.inp").read_text() == "last week's"
    assert sorted(os.listdir()) == ["net-best-so-far.inp", "net.inp", "out.inp", "problem.toml"]


def test_a_read_only_folder_is_refused_before_the_run(capsys, monkeypatch):
    monkeypatch.setattr(os, "access", lambda path, mode: mode != os.W_OK)  # root may write anywhere
    status, _, err = run_cli(capsys, "optimize", "hanoi", "--output", "out.inp")
    assert status == 2 and "read-only" in err and "evaluations" not in err


@posix
def test_a_kill_during_a_save_leaves_the_old_file():
    make_problem()
    before = Path("problem.toml").read_bytes()
    code = (
        "import os, wdsdesigner as w; p = w.load_problem('problem.toml', min_pressure=1);"
        "os.fsync = lambda _: os.kill(os.getpid(), 9); w.save_problem(p, 'problem.toml')"
    )
    ended = subprocess.run([sys.executable, "-c", code], env=os.environ | ENVIRONMENT, check=False)
    assert ended.returncode == -9 and Path("problem.toml").read_bytes() == before


@posix
@pytest.mark.parametrize("output", [["--output", "out.inp"], []])
def test_ctrl_c_writes_the_best_design_so_far(output):
    command = [
        sys.executable,
        "-m",
        "wdsdesigner",
        "optimize",
        "balerma",
        "--time-limit",
        "600",
        "--json",
        *output,
    ]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, env=os.environ | ENVIRONMENT, **pipes) as process:
        next(line for line in process.stderr if "evaluations" in line)
        process.send_signal(signal.SIGINT)
        result = json.loads(process.communicate(timeout=120)[0])
    assert result["stopped"] and result["feasible"] and process.returncode == 0
    assert wds.check(result["output"]).diameters == result["diameters"]


def test_paths_with_spaces_and_accents(capsys, monkeypatch):
    (folder := Path("Réseau d'eau 水").absolute()).mkdir()
    (folder / "Süd 1.INP").write_text(BASE)
    monkeypatch.setattr("tempfile.tempdir", str(folder))
    words = [
        "--min-pressure",
        30,
        "--algorithm",
        "de",
        "--output",
        folder / "Süd 2.inp",
        "--report",
        folder / "ñ.pdf",
    ]
    assert run_cli(capsys, "optimize", folder / "Süd 1.INP", *words)[0] == 0
    assert sorted(os.listdir(folder)) == ["Süd 1.INP", "Süd 2.inp", "ñ.pdf"]
