"""The files that a verb writes."""

import os
import sys
from collections.abc import Iterable
from pathlib import Path

from ...core.errors import InputError


def check_outputs(outputs: Iterable[str | None], inputs: Iterable[str]) -> None:
    """Refuse an output that would replace an input, or another output."""
    taken = {Path(path).resolve() for path in inputs}
    for output in outputs:
        if output is None:
            continue
        if (path := Path(output).resolve()) in taken:
            raise InputError(f"{output!r} is named twice, and would be overwritten.")
        taken.add(path)


def print_to_pipe(text: str) -> None:
    try:
        print(text, flush=True)
    except BrokenPipeError:
        # A reader such as `head` has had enough. Python would fail again as it flushes on exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def write_file(path: str, data: bytes) -> None:
    try:
        Path(path).write_bytes(data)
    except OSError as error:
        raise InputError(f"{path!r} cannot be written: {error.strerror}.") from None
