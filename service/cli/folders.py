"""Finding the sweeps in a folder, and when each was measured."""

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from itertools import islice
from pathlib import Path
from typing import Any

from ...core.errors import InputError, LimitError
from ...core.files import is_litter, read_measurement
from ...core.mixed_mode import PORT_ORDERS
from ..measurement_time import believe

MAX_FILES = 100_000
# Any mode of a four-port shows its date and frequencies; the service takes the fixture's own.
ANY_MODE: dict[str, Any] = {"mode": "differential", "pairs": PORT_ORDERS[0]}
# Content decides what is a sweep. The name only decides how loudly to say that a file is not.
_NAMED_AS_SWEEP = re.compile(r"\.(s\d+p|ts|cti|citi|csv|mdf|mdif|sdatcv)", re.IGNORECASE)


@dataclass(frozen=True, order=True)
class SweepFile:
    measured_at: datetime
    name: str
    path: Path
    # Of a date in the future that was passed over.
    warnings: tuple[str, ...] = ()


@dataclass
class Survey:
    """`damaged` and `others` hold a sentence for each file, with its name and the cause."""

    sweeps: list[SweepFile] = field(default_factory=list)
    damaged: list[str] = field(default_factory=list)
    others: list[str] = field(default_factory=list)


def list_files(folder: Path, leaving_out: Iterable[Path] = ()) -> list[Path]:
    unwanted = {path.resolve() for path in leaving_out}
    paths = list(islice(filter(Path.is_file, folder.rglob("*")), MAX_FILES + 1))
    if len(paths) > MAX_FILES:
        raise LimitError(f"{folder} holds more than {MAX_FILES:,} files. Import its parts.")
    return [
        path
        for path in sorted(paths)
        if path.resolve() not in unwanted and not is_litter(path.relative_to(folder).as_posix())
    ]


def survey(
    paths: Iterable[Path],
    folder: Path,
    ports: tuple[int, int] | None,
    clock_offset: timedelta = timedelta(),
    *,
    is_pair: bool = False,
) -> Survey:
    """Sort files into sweeps, oldest first, and the rest. `clock_offset` is added to each date."""
    found = Survey()
    how: dict[str, Any] = ANY_MODE if is_pair and not ports else {"ports": ports}
    for path in paths:
        name = path.relative_to(folder).as_posix()
        try:
            in_header = read_measurement(path, name=name, **how).measured_at
        except InputError as error:
            if _NAMED_AS_SWEEP.fullmatch(path.suffix):
                found.damaged.append(str(error))
            else:
                cause = str(error).removeprefix(f"{name}: ")
                found.others.append(f"{name} holds no sweep to use, and was passed over. {cause}")
        else:
            modified_at = datetime.fromtimestamp(max(0, path.stat().st_mtime), UTC)
            times = [in_header, modified_at]
            if clock_offset:  # it corrects one clock: the header's, if there is one
                with suppress(OverflowError):
                    times[0] = (in_header or modified_at) + clock_offset
            dated_at, warnings = believe(*times)
            found.sweeps.append(SweepFile(dated_at or datetime.now(UTC), name, path, (*warnings,)))
    found.sweeps.sort()
    return found
