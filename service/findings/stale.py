"""The `stale` rule: sweeps that were expected have not come, or captures keep failing."""

from collections.abc import Iterator

from . import wording
from .facts import Facts
from .finding import Finding


def judge(facts: Facts) -> Iterator[Finding]:
    if (silence := facts.silence) is None:
        return
    late, failed = silence.missed, silence.failed
    if not late and not failed:
        yield Finding(rule="stale", verdict="clear", message="")
        return
    sentences = []
    if late:
        sentences.append(
            f"no sweep has arrived since {silence.since}, though {' and '.join(late)}."
        )
    if failed:
        count = "capture or run" if len(failed) == 1 else f"{len(failed)} captures or runs"
        _, instrument, error = failed[0]
        sentences.append(
            f"{'The' if late else 'the'} last {count} failed, on instrument {instrument!r} with: "
            f"{error.rstrip('.')}."
        )
    yield Finding(
        rule="stale",
        # After downtime everything is overdue, and about to arrive.
        verdict="hold" if silence.catching_up and not failed else "fire",
        severity="warning",
        message=(
            f"{wording.place(facts.fixture, None)}{' '.join(sentences)} Its figures and its other "
            "alerts may be out of date. Check the analyzer, its station and whatever sends the "
            "sweeps; if none are wanted, pause the schedule or unset expected_every_s."
        ),
        details={
            "last_sweep_at": silence.last_sweep_at,
            "overdue": bool(late),
            "failed_job_ids": [id for id, _, _ in failed],
        },
    )
