"""`python -m splitcore`"""

import sys

from splitcore.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
