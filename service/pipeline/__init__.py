"""The way of a sweep through the service: into the store, through analysis, to the rules."""
