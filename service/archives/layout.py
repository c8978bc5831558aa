"""What an archive holds.

`manifest.json` names the format and the revision of the tables. `rows/TABLE.jsonl` has one JSON
object per row, oldest first, with times in ISO 8601 and, for bytes, the name of the member under
`blobs/` that holds them. An archive of an older revision is read through the database's own
migrations.
"""

FORMAT = "halfwave-fixture"
MANIFEST = "manifest.json"

MAX_ARCHIVE_BYTES = 8 * 2**30
MAX_EXPANSION = 100
MAX_MEMBERS = 500_000
MAX_BLOB_BYTES = 256 * 2**20
MAX_ROW_BYTES = 32 * 2**20


def rows_member(table: str) -> str:
    return f"rows/{table}.jsonl"
