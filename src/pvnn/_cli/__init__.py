"""The `pvnn` command. Each command imports what it needs when it runs."""

import atexit
import contextlib
import errno
import gc
import os
import signal
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path

from pvnn._cli.parser import parse
from pvnn._core import failures
from pvnn._core.errors import PvnnError


def main(arguments: Sequence[str] | None = None) -> int:
    options = parse(sys.argv[1:] if arguments is None else arguments)
    if arguments is None:
        # Or Python spends seconds in looking for garbage among torch's modules.
        gc.set_threshold(200_000, 30, 1000)
        atexit.register(gc.freeze)
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # clean up as after Ctrl-C
    try:
        with warnings.catch_warnings():
            if not sys.warnoptions:
                warnings.simplefilter("ignore")
            if arguments is None and "DVC_STAGE" in os.environ:
                from pvnn._cli.preload import delegate

                if (status := delegate(sys.argv[1:], main)) is not None:
                    return status
            return options.run(options) or 0
    except PvnnError as error:
        return _fail(str(error))
    except BrokenPipeError:
        return 1
    except OSError as error:
        full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        remedy = "free some space and run again" if full else "check the path and its permissions"
        place = f"{error.filename}: " if error.filename else ""
        return _fail(f"{place}{error.strerror or error}; {remedy}")
    except KeyboardInterrupt:
        print(f"pvnn: {failures.INTERRUPTED}", file=sys.stderr)
        if failures.RUNNER in os.environ:
            _note_failure(failures.INTERRUPTED)
        return 130
    except Exception as error:
        _note_failure(f"{type(error).__name__}: {error}")
        raise


def _fail(reason: str) -> int:
    print(f"pvnn: error: {reason}", file=sys.stderr)
    _note_failure(reason)
    return 2


def _note_failure(reason: str) -> None:
    """A stage's failure shows in the index, even where a bare `dvc repro` stops at it."""
    if "DVC_STAGE" not in os.environ or not Path(".dvc").is_dir():
        return
    with contextlib.suppress(Exception):  # the failure itself is what must be told
        failures.record(os.environ["DVC_STAGE"], reason)
        if failures.RUNNER not in os.environ:
            from pvnn._api.running import INDEX, show_failures

            if INDEX.exists():
                show_failures()
