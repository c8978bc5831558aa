"""Which tests `--quick` runs. The rule needs no upkeep but the marker `slow`."""

from collections import Counter

# A test that takes longer in a quick run is named at its end, so that it gets the marker.
SLOW_S = 5
_OUTSIDE_NEEDS = {"browser", "measured", "postgresql_url"}
# A test with one of these fixtures costs about a second, so only the first few of a file run.
_PER_FILE = {"service": 1, "client": 1, "database": 2}


def chosen(items):
    """Return the first case of each test that is not slow and needs nothing from outside."""
    kept, tests, per_file = [], set(), Counter()
    for item in items:
        test = item.nodeid.partition("[")[0]
        if test in tests or item.get_closest_marker("slow") or _needs_outside(item):
            continue
        tests.add(test)
        costly = next((name for name in _PER_FILE if name in item.fixturenames), None)
        per_file[item.path, costly] += 1
        if costly is None or per_file[item.path, costly] <= _PER_FILE[costly]:
            kept.append(item)
    return kept


def _needs_outside(item):
    parameters = item.callspec.params if hasattr(item, "callspec") else {}
    is_postgresql = parameters.get("database_url") == "postgresql"
    return is_postgresql or not _OUTSIDE_NEEDS.isdisjoint(item.fixturenames)
