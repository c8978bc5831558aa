"""A lot as a table for a spreadsheet."""

import csv
import io

from ...core.files.writers import inert
from ...core.units import METRES_PER
from ..models.lots import Lot, Unit


def write_lot_csv(lot: Lot, unit: Unit) -> bytes:
    """Return UTF-8 with a mark by which Excel knows it. No cell can become a formula."""
    text = io.StringIO()
    table = csv.writer(text)
    head = ["lot", "sample", "result", "measured_at"]
    for limit in lot.statistics:
        at = f"at_{limit.frequency_hz / 1e9:.9g}_ghz"
        head += [f"{stem}_db_per_{unit}_{at}" for stem in ("loss", "error", "limit")]
        head.append(f"result_{at}")
    table.writerow([*head, "reason", "analysis_id"])
    for sample in lot.samples:
        row: list[object] = [inert(lot.name), inert(sample.name), sample.result]
        row.append(sample.measured_at.isoformat(timespec="seconds"))
        for check in sample.checks:
            values = check.loss_db_per_m, check.loss_error_db_per_m, check.max_loss_db_per_m
            row += ["" if each is None else f"{each * METRES_PER[unit]:.6g}" for each in values]
            row.append(check.result)
        table.writerow([*row, inert(sample.reason or ""), sample.analysis_id])
    return text.getvalue().encode("utf-8-sig", "replace")
