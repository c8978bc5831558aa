"""Which tests `--quick` runs. The rule needs no upkeep but the marker `slow`."""

# A test that takes longer in a quick run is named at its end, so that it gets the marker.
SLOW_S = 5
_OUTSIDE_NEEDS = {"browser", "measured", "postgresql_url"}
# A test with one of these fixtures costs about a second, so only the first of a file runs.
_COSTLY = {"client", "database", "service"}


def chosen(items):
    """Return the first case of each test that is not slow and needs nothing from outside."""
    kept, seen = [], set()
    for item in items:
        is_costly = not _COSTLY.isdisjoint(item.fixturenames)
        group = item.path if is_costly else item.nodeid.partition("[")[0]
        if not (group in seen or item.get_closest_marker("slow") or _needs_outside(item)):
            seen.add(group)
            kept.append(item)
    return kept


def _needs_outside(item):
    parameters = item.callspec.params if hasattr(item, "callspec") else {}
    is_postgresql = parameters.get("database_url") == "postgresql"
    return is_postgresql or not _OUTSIDE_NEEDS.isdisjoint(item.fixturenames)
