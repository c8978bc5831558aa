"""The rules of the layers that need more than a list of modules."""

import ast
import re
from pathlib import Path

import pytest

SERVICE = Path(__file__).parent.parent / "service"
ALLOWED = re.compile(r"sqlalchemy\.(orm\.Session|exc\.\w+)")
ALLOWED_IN = {"settings.py": {"sqlalchemy.URL", "sqlalchemy.make_url"}}


def database_code(source):
    """Yield the imports and the expressions with which a module could make a query of its own."""
    nodes = list(ast.walk(ast.parse(source)))
    sessions = {"session"}
    for node in nodes:
        match node:
            case ast.arg(name, ast.Name("Session")):
                sessions.add(name)
            case ast.withitem(ast.Call(ast.Attribute(_, how), []), ast.Name(name)):
                if how in ("read", "write", "snapshot"):
                    sessions.add(name)
    for node in nodes:
        match node:
            case ast.Import() | ast.ImportFrom():
                for alias in node.names:
                    name = ".".join(filter(None, [getattr(node, "module", None), alias.name]))
                    is_database = re.match(r"(sqlalchemy|alembic|store\.(lookup|rows))\b", name)
                    if is_database and not ALLOWED.fullmatch(name):
                        yield name
            case ast.Attribute(ast.Name(name)) if name in sessions or name.endswith("Row"):
                yield ast.unparse(node)
            case ast.Attribute(ast.Attribute(_, "_session")) | ast.Call(ast.Name("Session")):
                yield ast.unparse(node)


def test_only_the_store_makes_queries():
    files = {path.relative_to(SERVICE).as_posix(): path for path in SERVICE.rglob("*.py")}
    assert "api/app.py" in files
    found = {
        name: set(database_code(path.read_text("utf-8"))) - ALLOWED_IN.get(name, set())
        for name, path in files.items()
        if not name.startswith("store/")
    }
    assert {name: code for name, code in found.items() if code} == {}


@pytest.mark.parametrize(
    "source",
    [
        "from sqlalchemy import select",
        "import sqlalchemy as sa",
        "from sqlalchemy.orm import Session, selectinload",
        "from ..store import lookup",
        "session.delete(row)",
        "self._session.scalar(query)",
        "def copy(target: Session): target.add(row)",
        "with database.write() as writing: writing.execute(query)",
        "wanted = SweepRow.fixture_id == id",
    ],
)
def test_a_query_is_noticed(source):
    assert list(database_code(source))
