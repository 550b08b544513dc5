import mpmath
import pytest


@pytest.fixture(autouse=True)
def high_precision():
    """The truth is computed to 100 digits, which is more than any bound works with."""
    with mpmath.workdps(100):
        yield
