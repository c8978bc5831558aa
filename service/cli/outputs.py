"""The files that a verb writes."""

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


def write_file(path: str, data: bytes) -> None:
    try:
        Path(path).write_bytes(data)
    except OSError as error:
        raise InputError(f"{path!r} cannot be written: {error.strerror}.") from None
