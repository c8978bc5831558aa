import os

import pytest


def missing(what):
    """Skip a test whose outside need is not met; in the project's CI, fail it."""
    if os.environ.get("HALFWAVE_REQUIRE_ALL"):
        pytest.fail(what)
    pytest.skip(what)
