"""Making designs keep the buildable rules, by raising pipes, which seldom breaks a limit."""

import numpy as np

from ...base.arrays import Ints
from ..run import Run


class Conformer:
    def __init__(self, run: Run) -> None:
        self._ladder, self._judge = run.ladder, run.solver.rules

    def raised(self, rungs: Ints) -> Ints:
        """[design, decision]. A breach that no larger size can mend is left."""
        from ...kernels.buildable import conform

        if self._judge is None:
            return rungs
        rungs = np.array(rungs, np.int64, order="C")
        conform(self._judge.rules, self._judge.new_options(), self._ladder.option, rungs)
        return rungs
