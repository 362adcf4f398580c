import contextlib
import itertools
import tempfile
import time
from pathlib import Path

import numpy as np
from PIL import Image

import wdsdesigner as wds
from tests.benchmark.common import header, row
from tests.generated import town
from tests.support import make_problem
from wdsdesigner.reporting.report.writer import write_report


def report(options):
    """CPU time, and the longest gap between two chances to cancel."""
    header("10,000 pipes", "Form", "CPU s", "Longest wait to cancel, s", "MB")
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        blocks = np.random.default_rng(0).integers(120, 256, (400, 400, 3), np.uint8)
        Image.fromarray(blocks).resize((4000, 4000), Image.Resampling.NEAREST).save("site.png")
        site = {"file": "site.png", "points": [[0, 4000], [4000, 4000]], "distance": 11_000}
        for name, more in (
            ("One case", {}),
            ("A day, a peak case and a site plan", {"day": {}, "cases": [{}], "plan": site}),
        ):
            problem = make_problem(town(10_000), **more)
            design = wds.check(
                problem, np.random.default_rng(0).integers(2, 5, len(problem.counts))
            )
            for form in ("pdf", "html", "xlsx"):
                times, path = [time.process_time()], Path(f"report.{form}")
                write_report(design, path, watch=lambda *_, t=times: t.append(time.process_time()))
                times.append(time.process_time())
                wait = max(b - a for a, b in itertools.pairwise(times))
                size = path.stat().st_size / 1e6
                row(name, form, f"{times[-1] - times[0]:.1f}", f"{wait:.1f}", f"{size:.1f}")
