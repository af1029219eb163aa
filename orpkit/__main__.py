"""`python -m orpkit`."""

import sys

from orpkit.cli import main

if __name__ == "__main__":
    sys.exit(main())
