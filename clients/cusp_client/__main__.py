"""`python -m cusp_client` is the `cusp` command."""

import sys

from cusp_client.cli import main

sys.exit(main())
