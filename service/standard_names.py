"""Which standard a file is of, by its name."""

import re
from collections.abc import Sequence
from pathlib import PurePosixPath

from ..core.errors import InputError


def standard_of(path: str, standards: Sequence[str], *, shown: str | None = None) -> str:
    """Return the standard that a file's folder or name says it is of: `line/3.s2p`, `thru-3.s2p`.

    Of names that overlap, such as `line` and `line 2`, the longer wins. Two that do not are
    ambiguous, and refused.
    """
    file = PurePosixPath(path.replace("\\", "/"))
    for text in (file.parent.name, file.stem):
        words = _words(text)
        named = [name for name in standards if _words(name).strip() and _words(name) in words]
        named = [n for n in named if not any(o != n and _words(n) in _words(o) for o in named)]
        if len(named) == 1:
            return named[0]
    known = ", ".join(map(repr, standards))
    raise InputError(
        f"The name {shown or path!r} does not say which one of the standards {known} the file is "
        "of. Name the standard, or put its name in the file's name or its folder's."
    )


def _words(text: str) -> str:
    return " " + " ".join(re.findall(r"[^\W\d_]+|\d+", text.casefold())) + " "
