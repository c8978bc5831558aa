"""The `setup` rule: a line whose latest sweeps give no γ that can be believed."""

from collections.abc import Iterator

from . import wording
from .facts import Facts
from .finding import Finding


def judge(facts: Facts) -> Iterator[Finding]:
    for line in facts.lines:
        named = " and ".join(f"{id} ({name!r})" for name, id in line.sweep_ids.items())
        which = f" The sweeps are {named}." if named else ""
        yield Finding(
            rule="setup",
            verdict="fire" if line.problem else "clear",
            message=(
                f"{wording.place(facts.fixture, line.name)}the latest sweeps give no usable γ, so "
                f"its critical bands are not being watched. {line.problem}{which} Exclude a wrong "
                "sweep (`halfwave exclude`), correct the length, or measure both standards again."
            ),
            standard=line.name,
            details={"sweep_ids": dict(line.sweep_ids)},
            analysis_id=line.analysis_id,
        )
