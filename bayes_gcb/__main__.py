"""``python -m bayes_gcb`` does what ``bayes-gcb`` does."""

import sys

from bayes_gcb.cli import main

if __name__ == "__main__":
    sys.exit(main())
