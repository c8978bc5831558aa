"""Applying the rules to stored fixtures, and the alerts that follow from their findings."""
