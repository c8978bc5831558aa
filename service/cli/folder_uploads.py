"""What `import` and `watch` share in sending a folder's files, of which none may stop the rest."""

from collections.abc import Sequence

from ...core.errors import InputError
from ..client import ApiError, Client
from .labels import Label, Labelling

_ABOUT_THE_FILE = (400, 413, 422)


def as_text(path: str) -> str:
    """Return a path that can be sent. An old analyzer may have named it in its own code page."""
    return path.encode(errors="replace").decode()


def label_of(labelling: Labelling, path: str, standards: Sequence[str]) -> Label:
    label = labelling.of(path, standards)
    # With their odd letters replaced, two serial numbers could become one.
    if any(name and name != as_text(name) for name in (label.sample, label.lot)):
        raise InputError("The name of its board or lot is not UTF-8. Rename it.")
    return label


def is_about_the_file(error: ApiError, client: Client, fixture: str, labelling: Labelling) -> bool:
    """Say whether an upload was refused for a cause that the folder's other files may not share."""
    if error.status == 409:  # its standard is retired, or else the whole fixture
        return labelling.given.standard is None and not client.fixture(fixture).retired
    return error.status in _ABOUT_THE_FILE
