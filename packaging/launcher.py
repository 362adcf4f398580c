"""The bundle's entry point."""

import multiprocessing
import sys

if __name__ == "__main__":
    multiprocessing.freeze_support()  # before the imports, which a worker does for itself
    from wdsdesigner.cli.main import main

    sys.exit(main())
