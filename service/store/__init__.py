"""The database: one module per kind of record, holding its table and its queries."""
