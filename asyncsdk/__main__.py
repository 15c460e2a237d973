"""`python -m asyncsdk`."""

import sys

from asyncsdk.cli import main

if __name__ == "__main__":
    sys.exit(main())
