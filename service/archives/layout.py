"""What an archive holds.

`manifest.json` names the format and the revision of the tables. `rows/TABLE.jsonl` has one JSON
object per row, oldest first, with times in ISO 8601 and, for bytes, the name of the member under
`blobs/` that holds them. An archive of an older revision is read through the database's own
migrations.
"""

from sqlalchemy import ColumnElement, MetaData, Table, select

FORMAT = "halfwave-fixture"
MANIFEST = "manifest.json"
# The order of arrival is kept, but its numbers belong to one database.
LOCAL_COLUMNS = ("seq",)

MAX_ARCHIVE_BYTES = 8 * 2**30
MAX_EXPANSION = 100
MAX_MEMBERS = 500_000
MAX_BLOB_BYTES = 256 * 2**20
MAX_ROW_BYTES = 32 * 2**20

# These belong to an installation: they name its instruments, or the people that it notifies.
_OF_THE_INSTALLATION = ("instruments", "jobs", "schedules", "notifiers")


def rows_member(table: Table) -> str:
    return f"rows/{table.name}.jsonl"


def archived_tables(metadata: MetaData) -> list[Table]:
    """Return `fixtures`, and every table whose rows cannot exist without one, parents first."""
    tables = [metadata.tables["fixtures"]]
    for table in metadata.sorted_tables:
        parents = {key.column.table for key in table.foreign_keys if not key.parent.nullable}
        if parents and parents <= set(tables) and table.name not in _OF_THE_INSTALLATION:
            tables.append(table)
    return tables


def of_fixture(table: Table, fixture_id: str) -> ColumnElement[bool]:
    """Return the condition for a row of an archived table to be one of a fixture's."""
    if table.name == "fixtures":
        return table.c.id == fixture_id
    if "fixture_id" in table.c:
        return table.c.fixture_id == fixture_id
    key = next(key for key in table.foreign_keys if not key.parent.nullable)
    return key.parent.in_(select(key.column).where(of_fixture(key.column.table, fixture_id)))
