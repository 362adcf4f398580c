"""Compiles every form of every kernel for the bundle.

compile_kernels.py FOLDER   leaves them in FOLDER/x86-64-v3, and reuses what FOLDER already holds
"""

import itertools
import os
import shutil
import sys
from pathlib import Path


def main(folder: Path) -> None:
    # Before numba is imported, and for the helper processes too.
    os.environ.update(NUMBA_CPU_NAME="x86-64-v3", NUMBA_CPU_FEATURES="")
    os.environ.update(WDSDESIGNER_CACHE=str(folder))
    from wdsdesigner.base.workers import worker_count
    from wdsdesigner.kernels.store import BUNDLED_CPU, own_folder
    from wdsdesigner.search.warm_up import Needs, warm_up

    assert os.environ["NUMBA_CPU_NAME"] == BUNDLED_CPU
    for needs in itertools.product((True, False), repeat=len(Needs._fields)):
        warm_up(Needs(*needs), worker_count(None))
    shutil.rmtree(folder / BUNDLED_CPU, ignore_errors=True)
    shutil.copytree(own_folder(), folder / BUNDLED_CPU)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
