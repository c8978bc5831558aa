"""The `halfwave` command: one module per verb."""
