"""A bug in a pole-placement routine is found, fixed, and then kept from coming back.

The routine is Ackermann's formula. Its first version takes any pole with a small imaginary part for
real. That looks harmless, and passes the usual tests, but it ruins the design of any slow plant.
"""

import tempfile
from pathlib import Path

import numpy as np

import kmverify


def ackermann(A, B, poles):
    powers = [np.linalg.matrix_power(A, k) for k in range(len(A) + 1)]
    krylov = np.hstack([power @ B for power in powers[:-1]])
    coefficients = np.poly(poles).real[::-1]
    polynomial = sum(c * power for c, power in zip(coefficients, powers, strict=True))
    return np.linalg.solve(krylov, polynomial)[-1:]


def buggy(A, B, poles):
    poles = np.where(abs(np.imag(poles)) < 1e-3, np.real(poles), poles)
    return ackermann(A, B, poles)


def audit(routine, **options):
    """The plain problems only, of which this formula can take those with one input."""
    return kmverify.audit(
        routine, convention="A-BK", limits=["one-input"], levels="core", workers=1, **options
    )


if __name__ == "__main__":  # the audit runs the routine in a process of its own
    # Find it. The audit shrinks each kind of failure to a small problem.
    (finding,) = audit(buggy).findings
    problem = finding.problem
    print("The gain is wrong for the poles", problem.poles)

    # Fix it, and try the fix on that problem.
    A, B = np.array(problem.A, float), np.array(problem.B, float)
    poles = np.array([complex(pole) for pole in problem.poles])
    kmverify.assert_placed(A, B, poles, K=ackermann(A, B, poles))
    print("Without the cutoff, that problem passes.")

    # Guard it. A baseline records how the routine does now, and you commit it with your tests.
    with tempfile.TemporaryDirectory() as folder:
        baseline = Path(folder) / "ackermann.json"
        assert audit(ackermann, baseline=baseline, update_baseline=True)
        regression = audit(buggy, baseline=baseline)
        print("If the bug comes back, the build exits with", regression.exit_code)
        assert regression.exit_code == 1
