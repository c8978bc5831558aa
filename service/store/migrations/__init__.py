"""Alembic's environment and revisions. A revision that was released never changes."""
