"""``python -m kmverify``."""

import sys

from kmverify.cli import main

if __name__ == "__main__":
    sys.exit(main())
