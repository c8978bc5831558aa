"""JSON arrays from scripts: named columns, records, or whole S-matrices."""

import json
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ..errors import FileFormatError, LimitError
from . import limits
from ._cells import to_complex_number
from ._column_names import Heading, heading
from ._columns import Column, join_columns
from ._contents import HERTZ, PARTS, Contents
from ._numbers import to_number
from ._text import quoted

_EXAMPLE = 'Write it like {"frequency_hz": [...], "s11": [[re, im], ...], "s21": ...}.'
_MATRIX = re.compile(r"s(?:[ _-]?(?:param(?:eter)?s?|matrix))?(?![a-z0-9])(.*)")
# As a lone number this is the reference. As an array it is a result.
_IMPEDANCE = re.compile(r"(?:port|system|ref)?[ _]?impedance(?:[ _]?ohms?)?", re.IGNORECASE)
_START = re.compile(rb'\s*(?:\{\s*["}\']|\[\s*[\[{\]]|\[[-\s0-9.eE+]*,)')
_PREAMBLE = re.compile(rb"(?:\s*(?://|#|```)[^\n]*\n){0,100}")
_MAX_DEPTH = 6
_MAX_CONTAINERS = 8 * limits.MAX_POINTS
_MAX_FIELDS = 5_000


def is_json(text: bytes) -> bool:
    return _START.match(text, _after_preamble(text)) is not None


def read_json(text: bytes) -> tuple[Contents, list[str]]:
    """Return the contents, and the document's plain fields as lines of a header."""
    fields = _fields(_load(text))
    settings = {path[-1].lower(): value for path, value in fields if path and np.isscalar(value)}
    arrays = [(path, value) for path, value in fields if isinstance(value, list)]
    columns = [
        column for path, value in arrays for column in _columns(path, value, _pair(settings))
    ]
    columns = [(_with_unit(head, settings), values) for head, values in columns]
    if not any(head.ports for head, _ in columns):
        raise FileFormatError(f"The JSON names no S-parameters. {_EXAMPLE}")
    _check_lengths(columns)
    contents = join_columns("json", columns, None)
    if not contents.reference_ohm:  # Y and Z were converted at a reference of their own.
        _read_references(fields, contents)
    if any("switch" in key.lower() for path, value in arrays if value for key in path):
        contents.warnings.append("Switch terms in the JSON were not read; give them as files.")
    return contents, [f"{key}: {value}" for key, value in settings.items()]


def _after_preamble(text: bytes) -> int:
    """Return where comment lines, or the opening of a code fence, end."""
    match = _PREAMBLE.match(text)
    return match.end() if match else 0


def _load(text: bytes) -> Any:
    if start := _after_preamble(text):
        text = b"\n" * text.count(b"\n", 0, start) + text[start:].rstrip().removesuffix(b"```")
    if text.count(b"[") + text.count(b"{") > _MAX_CONTAINERS:
        raise LimitError(f"The JSON holds more than the limit of {limits.MAX_POINTS:,} points.")
    _check_values(text.count(b","))
    if re.match(rb"\s*\{[^\n]*\}[ \t]*\n\s*\{", text[:65_536]):  # One record on each line.
        text = b"[%b]" % re.sub(rb"\}(?=[ \t]*\n\s*\{)", b"},", text)
    try:
        # Unlike stricter parsers, this one takes the NaN that Python's own writer emits.
        return json.loads(text, object_pairs_hook=_object, parse_int=float)
    except json.JSONDecodeError as error:
        raise FileFormatError(
            f"The JSON is damaged or cut short at line {error.lineno}, column {error.colno}: "
            f"{error.msg}."
        ) from None
    except RecursionError:
        raise FileFormatError("The JSON is nested too deeply to be a sweep.") from None


def _check_values(count: int) -> None:
    if count > (most := min(limits.MAX_JSON_VALUES, limits.MAX_NUMBERS)):
        raise LimitError(
            f"The JSON holds more than the limit of {most:,} numbers. Save fewer points, or use "
            "Touchstone."
        )


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields = dict(pairs)
    if len(fields) < len(pairs):
        key = next(key for key, value in pairs if fields[key] is not value or len(fields) == 1)
        raise FileFormatError(f"The JSON has the key {quoted(key)} twice in one object.")
    return fields


def _fields(document: Any) -> list[tuple[tuple[str, ...], Any]]:
    fields = []
    for field in _walk(document, ()):
        fields.append(field)
        if len(fields) > _MAX_FIELDS:
            raise LimitError(f"The JSON has more than the limit of {_MAX_FIELDS:,} named fields.")
    return fields


def _walk(value: Any, path: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], Any]]:
    """Yield each scalar and array with the keys that lead to it. Records become columns."""
    value = _as_columns(value)
    if isinstance(value, dict) and len(path) < _MAX_DEPTH:
        for key, inner in value.items():
            yield from _walk(inner, (*path, key))
    else:
        yield path, value


def _as_columns(value: Any) -> Any:
    if isinstance(value, dict):
        if isinstance(value.get("columns"), list) and isinstance(value.get("data"), list):
            rest = {key: inner for key, inner in value.items() if key not in ("columns", "data")}
            return rest | _transposed(value["columns"], value["data"])
        if value and all(key.isdigit() for key in value):  # How pandas writes a column.
            return _as_columns(list(value.values()))
    elif isinstance(value, list) and value:
        if all(isinstance(row, dict | None) for row in value) and any(value):
            keys = dict.fromkeys(key for row in value for key in row or ())
            _check_values(len(keys) * len(value))
            return {key: [row.get(key) if row else None for row in value] for key in keys}
        names = value[0]
        if isinstance(names, list) and any(isinstance(n, str) and heading(n) for n in names[:99]):
            return _transposed(names, value[1:])
    return value


def _transposed(names: list[Any], rows: list[Any]) -> dict[str, Any]:
    for number, row in enumerate(rows, 1):
        if not isinstance(row, list) or len(row) != len(names):
            raise FileFormatError(
                f"Point {number} does not have {len(names)} values, one a column."
            )
    return _object([(str(name), [row[i] for row in rows]) for i, name in enumerate(names)])


def _pair(settings: dict[str, Any]) -> tuple[str, str]:
    """Return what the two numbers of a pair are: real and imaginary, unless `format` differs."""
    stated = str(settings.get("format", settings.get("data_format", ""))).lower()
    if stated in PARTS:
        return PARTS[stated]
    if re.search(r"db|mag|polar|deg|phase|angle", stated):
        raise FileFormatError(f"The format {quoted(stated)} must be RI, MA or DB.")
    return PARTS["ri"]


def _columns(path: tuple[str, ...], value: list[Any], pair: tuple[str, str]) -> Iterator[Column]:
    # Outer keys may be mere wrappers, such as "sweep".
    names = [" ".join(path[start:]) for start in range(len(path))]
    for name in names:
        if (head := heading(name)) is not None:
            if head.part != "reference":
                yield from _named_columns(head, _array(value, name), pair)
            return
    for name in names:
        match = _MATRIX.fullmatch(name.lower())
        if match and heading(f"s11 {match[1]}"):
            matrices = _array(value, name)
            if matrices.ndim < 3 or not matrices.shape[1] == matrices.shape[2] <= limits.MAX_PORTS:
                raise FileFormatError(
                    f"{quoted(name)} has the shape {matrices.shape}, but needs one square matrix "
                    f"for each frequency."
                )
            for i, j in np.ndindex(matrices.shape[1:3]):
                if head := heading(f"s{i + 1}_{j + 1} {match[1]}"):
                    yield from _named_columns(head, matrices[:, i, j], pair)
            return


def _named_columns(head: Heading, values: np.ndarray, pair: tuple[str, str]) -> Iterator[Column]:
    if values.ndim == 1:
        yield head, values
    elif head.part == "complex" and values.ndim == 2 and 2 in values.shape:
        halves = values.T if values.shape[1] == 2 else values
        if pair[0] == "re" and np.nanmedian(np.abs(np.nan_to_num(halves[1]))) > 20:
            raise FileFormatError(
                f"The pairs of {quoted(head.name)} look like magnitudes and angles. "
                f'Add "format": "MA" or "DB", or write real and imaginary parts.'
            )
        for part, half in zip(pair, halves, strict=True):
            yield replace(head, part=part), half
    else:
        raise FileFormatError(
            f"{quoted(head.name)} has the shape {values.shape}, not one value for each frequency."
        )


def _array(value: list[Any], name: str) -> np.ndarray:
    if len(value) > limits.MAX_POINTS:
        raise LimitError(f"{quoted(name)} passes the limit of {limits.MAX_POINTS:,} points.")
    try:
        array = np.array(value)
        if array.dtype.kind == "f" and not _holds_truth_values(array, value):
            return array
    except ValueError:
        pass  # Ragged, perhaps only because a whole pair is null.
    shape = np.shape(_leaves(next((item for item in value if item is not None), None), name))
    items = [np.full(shape, np.nan) if item is None else _leaves(item, name) for item in value]
    for number, item in enumerate(items, 1):
        if np.shape(item) != shape:
            raise FileFormatError(f"Point {number} of {quoted(name)} is shaped unlike the first.")
    return np.array(items)


def _holds_truth_values(array: np.ndarray, value: list[Any]) -> bool:
    suspects = (array == 0) | (array == 1)
    return bool(suspects.any()) and bool in map(type, np.array(value, dtype=object)[suspects])


def _leaves(item: Any, name: str, depth: int = 0) -> Any:
    if isinstance(item, list) and depth < 3:
        inner = [_leaves(part, name, depth + 1) for part in item]
        if len({np.shape(part) for part in inner}) <= 1:
            return inner
    elif item is None or isinstance(item, float):
        return np.nan if item is None else item
    elif isinstance(item, str):
        number = to_number(item.strip())
        if number is not None or (number := to_complex_number(item)) is not None:
            return number
    elif isinstance(item, dict) and sorted(key[:2].lower() for key in item) == ["im", "re"]:
        imaginary, real = (item[key] for key in sorted(item, key=str.lower))
        if isinstance(real, float) and isinstance(imaginary, float):
            return complex(real, imaginary)
    shown = item if isinstance(item, str | bool) else "an uneven or nested value"
    raise FileFormatError(f"{quoted(name)} holds {quoted(str(shown))}, which is not a number.")


def _with_unit(head: Heading, settings: dict[str, Any]) -> Heading:
    if head.part != "frequency" or head.unit:
        return head
    units = {str(value).lower() for key, value in settings.items() if "unit" in key} & HERTZ.keys()
    return Heading(head.name, head.part, unit=units.pop() if len(units) == 1 else None)


def _check_lengths(columns: list[Column]) -> None:
    first, points = columns[0][0], len(columns[0][1])
    for head, values in columns:
        if len(values) != points:
            raise FileFormatError(
                f"{quoted(first.name)} has {points:,} values, "
                f"but {quoted(head.name)} has {len(values):,}."
            )
    if points == 0:
        raise FileFormatError("The JSON's arrays are empty.")


def _read_references(fields: list[tuple[tuple[str, ...], Any]], contents: Contents) -> None:
    for path, value in fields:
        head = heading(path[-1]) if path else None
        if path and isinstance(value, float) and _IMPEDANCE.fullmatch(path[-1]):
            head = Heading(path[-1], "reference")
        if head is None or head.part != "reference" or value is None:
            continue
        if isinstance(value, str) and to_complex_number(value) is None:
            continue  # A reference in the sense of a label.
        ohm = _array(value if isinstance(value, list) else [value], head.name)
        ports = [p for p in contents.ports if head.port in (None, str(p))] or contents.ports
        per_port = ohm.ndim > 0 and ohm.shape[-1] == len(ports)
        ohm = ohm.reshape(-1, len(ports) if per_port else 1)
        if ohm.size == 0 or not (ohm == ohm[0].real).all():
            raise FileFormatError(f"{quoted(head.name)} must hold one real resistance a port.")
        values = np.broadcast_to(ohm[0].real, len(ports)).tolist()
        contents.reference_ohm |= dict(zip(ports, values, strict=True))
