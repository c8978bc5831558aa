"""Looking after what is stored: backups, checks, and removing what is no longer wanted."""
