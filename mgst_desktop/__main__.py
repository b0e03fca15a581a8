"""`python -m mgst_desktop` is the `mgst` command."""

import sys

from mgst_desktop.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
