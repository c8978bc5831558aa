"""The `SIM:` commands, which stand for the operator's hands. Every dialect takes them."""

from collections.abc import Callable

from ..core.errors import InputError
from .dialects import Dialect
from .faults import MAX_DELAY_S, Fault
from .scpi import Range, ScpiError, Suffixes, boolean, number, quoted, word_or_string


def add_controls(dialect: Dialect) -> None:
    bench, faults = dialect.bench, dialect.faults

    def connect(at: Suffixes, standard: str) -> None:
        _refusing(lambda: bench.connect(word_or_string(standard)))

    def change_board(at: Suffixes, loss_factor: str = "1") -> None:
        _refusing(lambda: bench.change_board(number(loss_factor)))

    def set_slop(at: Suffixes, k: str) -> None:
        _refusing(lambda: setattr(bench, "slop", number(k)))

    def set_wear(at: Suffixes, way: str) -> None:
        _refusing(lambda: setattr(bench, "wear", word_or_string(way).lower()))

    def inject(at: Suffixes, kind: str, times: str = "1", on: str = '""', delay: str = "5") -> None:
        name = word_or_string(kind).lower()
        count = Range(0, 1e6).whole(times) or None
        delay_s = Range(0, MAX_DELAY_S, "s")(delay)
        _refusing(lambda: faults.add(Fault(name, word_or_string(on) or None, count, 0, delay_s)))

    dialect.add("SIM:CONNect", connect)
    dialect.add("SIM:CONNect?", lambda at: quoted(bench.standard))
    dialect.add("SIM:BOARd", change_board)
    dialect.add("SIM:BOARd?", lambda at: repr(bench.now().loss_factor))
    dialect.add("SIM:SLOP", set_slop)
    dialect.add("SIM:SLOP?", lambda at: repr(bench.slop))
    dialect.add("SIM:WEAR", set_wear)
    dialect.add("SIM:WEAR?", lambda at: quoted(bench.wear))
    dialect.add("SIM:CHIP", lambda at, state: setattr(bench, "chip", boolean(state)))
    dialect.add("SIM:CHIP?", lambda at: str(int(bench.chip)))
    dialect.add("SIM:FAULt", inject)
    dialect.add("SIM:FAULt?", lambda at: quoted(",".join(fault.kind for fault in faults.pending)))
    dialect.add("SIM:FAULt:CLEar", lambda at: faults.pending.clear())


def _refusing(action: Callable[[], object]) -> None:
    try:
        action()
    except InputError as error:
        raise ScpiError(-224, str(error)) from error
