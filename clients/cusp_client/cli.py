"""The `cusp` command. It imports only the module of the command that is run.

A command is a module with `add_arguments(parser)` and `run(arguments) -> int`; its docstring is
its description. Other packages add theirs to the entry-point group "cusp.commands".
"""

import argparse
import importlib
import io
import os
import sys
import warnings
from collections.abc import Sequence

from cusp_client.terminal import printable
from cusp_schema import __version__

FAILED, BAD_INPUT, INTERRUPTED, PIPE_CLOSED = 1, 2, 130, 141

_FULL_INSTALL = {
    "serve": "run the API, the web pages, the queue and a worker on this machine",
    "worker": "run one more worker",
    "compute": "compute a molecule here, without a server",
    "token": "create, list and revoke access tokens",
    "backup": "write all jobs and files to an archive",
    "restore": "fill an empty data folder from a backup",
    "clean": "remove the files of old jobs",
}
_BUILT_IN = {
    "inspect": "show a geometry file as it is understood",
    "functionals": "list the names that --functional takes",
    "submit": "send molecules to a server",
    "status": "show where jobs stand",
    "result": "print a job's result",
    "logs": "print a job's log",
    "cancel": "stop jobs",
    "retry": "run failed or cancelled jobs again",
    "list": "list jobs, newest first",
    "study": "run many jobs as one: a grid of settings, or a scan",
    "workers": "list the workers",
}


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status. No error ends in a traceback."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        status = _run(list(sys.argv[1:] if argv is None else argv))
        sys.stdout.flush()
        return status
    except KeyboardInterrupt as interruption:
        print("\ncusp: interrupted.", *getattr(interruption, "__notes__", ()), file=sys.stderr)
        return INTERRUPTED
    except BrokenPipeError:
        # Python flushes standard output again as it exits, and would complain once more.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return PIPE_CLOSED
    except Exception as error:
        if os.environ.get("CUSP_DEBUG"):
            raise
        status, message = _explain(error)
        print(f"cusp: {printable(message)}", file=sys.stderr)
        return status


def _run(words: list[str]) -> int:
    if words[:1] == ["help"]:
        words = [*words[1:2], "--help"]
    name = words[0] if words else "--help"
    if name in ("-h", "--help"):
        print(_overview())
        return 0
    if name == "--version":
        print(f"cusp {__version__}")
        return 0
    location = f"cusp_client.commands.{name}" if name in _BUILT_IN else _added().get(name)
    if location is None:
        print(f"cusp: {_unknown(name)}", file=sys.stderr)
        return BAD_INPUT
    command = importlib.import_module(location)
    parser = argparse.ArgumentParser(
        prog=f"cusp {name}", description=command.__doc__, allow_abbrev=False
    )
    command.add_arguments(parser)
    # Options may stand between files, except where argparse cannot allow it: after an action.
    parse = parser.parse_args if parser._subparsers else parser.parse_intermixed_args
    try:
        arguments = parse(words[1:])
    except SystemExit as end:
        return BAD_INPUT if end.code else 0
    if name not in _BUILT_IN:
        return int(command.run(arguments))
    from cusp_client.errors import ResultWarning

    # These commands print a result's warnings themselves.
    with warnings.catch_warnings(action="ignore", category=ResultWarning):
        return int(command.run(arguments))


def _added() -> dict[str, str]:
    from importlib.metadata import entry_points

    return {point.name: point.module for point in entry_points(group="cusp.commands")}


def _overview() -> str:
    added = _added()
    summaries = {name: text for name, text in _FULL_INSTALL.items() if name in added}
    summaries |= _BUILT_IN | {name: "" for name in added if name not in summaries}
    return "\n".join(
        [
            "usage: cusp COMMAND [options]\n",
            "Cusp DFT: all-electron density functional theory at the basis-set limit.\n",
            *(f"  {name:<11} {summary}" for name, summary in summaries.items()),
            "\n'cusp COMMAND --help' lists a command's options; 'cusp --version' the version.",
            "Exit status: 0 done, 1 the calculation or the server failed, 2 bad input.",
        ]
    )


def _unknown(name: str) -> str:
    import difflib

    if name in _FULL_INSTALL:
        return f"'{name}' needs the full package, cuspdft; only the client is installed"
    nearest = difflib.get_close_matches(name, [*_BUILT_IN, *_added()], n=1)
    guess = f"did you mean '{nearest[0]}'? " if nearest else ""
    return f"unknown command {name!r}; {guess}'cusp --help' lists the commands"


def _explain(error: Exception) -> tuple[int, str]:
    from pydantic import ValidationError

    from cusp_client.errors import CuspError, InvalidInputError, JobFailedError, NotFoundError
    from cusp_schema.capabilities import UnsupportedError
    from cusp_schema.options import InputError
    from cusp_schema.readers import ReadError
    from cusp_schema.validation import explain

    match error:
        case (
            InputError() | ReadError() | UnsupportedError() | InvalidInputError() | NotFoundError()
        ):
            return BAD_INPUT, str(error)
        case ValidationError():
            return BAD_INPUT, "; ".join(explain(error))
        case JobFailedError(status=status) if status:
            return FAILED, f"{error} (see 'cusp logs {status.id}')"
        case CuspError():
            return FAILED, str(error)
        case OSError(strerror=str(cause)):
            return FAILED, f"{error.filename}: {cause}" if error.filename else cause
        case MemoryError():
            return FAILED, "out of memory"
    return FAILED, f"{type(error).__name__}: {error} (set CUSP_DEBUG=1 to see where)"
