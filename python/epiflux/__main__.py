"""`python -m epiflux` is the `epiflux` command."""

import sys

from epiflux._cli import main

if __name__ == "__main__":
    sys.exit(main())
