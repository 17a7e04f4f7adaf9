"""`python -m cusp_worker` is `cusp worker`; `cusp serve` starts its workers this way."""

import argparse
import sys

from cusp_worker import command

if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="cusp worker", description=command.__doc__)
    command.add_arguments(parser)
    sys.exit(command.run(parser.parse_args()))
