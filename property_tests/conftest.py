"""Hypothesis profiles: ``quick`` by default, or ``--hypothesis-profile long``.

The quick profile draws the same examples on every run. The long one draws new ones unless it is
given ``--hypothesis-seed``.
"""

from hypothesis import HealthCheck, settings

# Nothing here may depend on the speed of the machine, or leave files behind.
_COMMON = settings(
    deadline=None, database=None, print_blob=True, suppress_health_check=[HealthCheck.too_slow]
)
settings.register_profile("quick", _COMMON, max_examples=40, derandomize=True)
settings.register_profile("long", _COMMON, max_examples=1500, derandomize=False)


def pytest_configure(config):
    if not config.getoption("--hypothesis-profile"):
        settings.load_profile("quick")
