"""Hypothesis profiles: ``quick`` by default, or ``--hypothesis-profile long``.

The quick profile draws the same examples on every run. The long one draws new ones unless it is
given ``--hypothesis-seed``.
"""

import os

from hypothesis import HealthCheck, settings
from hypothesis.internal.conjecture import providers

# Matrices here are small, and BLAS threads only get in the way of parallel test workers.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("OMP_NUM_THREADS", "1")

# Nothing here may depend on the speed of the machine, or leave files behind.
_COMMON = settings(
    deadline=None, database=None, print_blob=True, suppress_health_check=[HealthCheck.too_slow]
)
settings.register_profile("quick", _COMMON, max_examples=40, derandomize=True)
settings.register_profile("long", _COMMON, max_examples=1500, derandomize=False)


def pytest_configure(config):
    if not config.getoption("--hypothesis-profile"):
        settings.load_profile("quick")
        # Hypothesis also draws the constants of whichever modules are loaded, and has no setting
        # against that. The examples would then depend on the order of the tests.
        providers._get_local_constants = lambda: providers.Constants()
