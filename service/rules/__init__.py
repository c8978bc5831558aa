"""Alert rules: what they find in a fixture's analyses, and the alerts that follow."""
