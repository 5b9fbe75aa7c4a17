"""The ``bayes-gcb`` command. Exit status: 0 done, 2 bad input, 1 otherwise."""

import importlib
import logging
import os
import signal
import sys
import threading
import warnings
from collections.abc import Sequence
from functools import partial
from typing import Any

from bayes_gcb.cli.parser import parsed
from bayes_gcb.errors import FitError, FitWarning, InputError, InputWarning
from bayes_gcb.files import inputs_protected
from bayes_gcb.machine import tune_own_process


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status."""
    for stream in (sys.stdout, sys.stderr):
        # A file or a pipe gets UTF-8, and Greek letters must not stop a run on a narrow console.
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(encoding=None if stream.isatty() else "utf-8", errors="replace")
    arguments = parsed(argv)
    if argv is None and threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that temporary files go
        tune_own_process()
    module, function = arguments.run.split(":")
    logger, notes = logging.getLogger("bayes_gcb"), logging.StreamHandler(sys.stderr)
    notes.setFormatter(logging.Formatter("note: %(message)s"))
    logger.addHandler(notes)
    try:
        with warnings.catch_warnings(), inputs_protected():
            warnings.showwarning = partial(_show_warning, set())
            warnings.simplefilter("always", FitWarning)
            # Imported only now, so that --help needs none of the scientific stack.
            getattr(importlib.import_module(f"bayes_gcb.cli.{module}"), function)(arguments)
        sys.stdout.flush()
    except InputError as error:
        return _fail(str(error), 2)
    except KeyboardInterrupt:
        return _fail("interrupted; earlier results are unchanged.", 1)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (FitError, OSError) as error:
        return _fail(str(error), 1)
    except Exception as error:
        if os.environ.get("BAYES_GCB_DEBUG"):
            raise
        return _fail(
            f"{type(error).__name__}: {error}. This is a bug; BAYES_GCB_DEBUG=1 shows where.", 1
        )
    finally:
        logger.removeHandler(notes)
    return 0


def _show_warning(shown: set[str], message: Any, *_: Any, **__: Any) -> None:
    """Print a warning; that of an input only once, though several analyses may meet it."""
    if str(message) not in shown:
        print(f"warning: {message}", file=sys.stderr)
    if isinstance(message, InputWarning):
        shown.add(str(message))


def _fail(message: str, status: int) -> int:
    print(f"bayes-gcb: error: {message}", file=sys.stderr)
    return status
