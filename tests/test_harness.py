"""The shortcuts that other tests rely on."""

from harness import patience


def test_every_limit_that_is_lengthened_exists():
    assert patience.lengthen_limits() == []
