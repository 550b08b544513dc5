"""The methods that spare a large loop its exact polynomial, and the time limit where none does."""

from fractions import Fraction

import numpy as np
import pytest
from flint import acb, arb, fmpq, fmpq_poly

from kmoracle import Budget, Loop, OutOfTime, balls, costs, matching
from kmoracle.bounds import open_loop
from kmoracle.distances.backward_error import BackwardError
from kmoracle.roots.enclosure import enclose_roots
from kmverify import InputError, verify

N = 48


@pytest.fixture
def no_polynomial(monkeypatch):
    """The polynomial is too dear, and asking for it is an error."""
    monkeypatch.setattr(costs, "charpoly", lambda n, bits: 1e9)
    monkeypatch.setattr(Loop, "charpoly", property(lambda _: pytest.fail("it was asked for")))


def rotated(J):
    Q, _ = np.linalg.qr(np.random.default_rng(0).standard_normal(J.shape))
    return Q @ J @ Q.T


def deadbeat(centre, **options):
    """Twelve blocks of size 4 at the centre, judged against poles at zero."""
    rng = np.random.default_rng(1)
    B, F = rng.standard_normal((N, 12)), rng.standard_normal((12, N))
    A = rotated(np.eye(N, k=12) + centre * np.eye(N)) - B @ F
    return verify(A, B, [0] * N, F=F, blocks={0: [4] * 12}, time="discrete", **options)


@pytest.mark.parametrize(
    ("centre", "verdict", "code"),
    [(0, "pass", "lands"), (1e-3, "fail", "polynomial"), (0.2, "fail", "poles")],
)
def test_a_deadbeat_gain_is_judged_from_its_roots(request, centre, verdict, code):
    exact = deadbeat(centre)
    request.getfixturevalue("no_polynomial")
    quick = deadbeat(centre)
    assert (quick.verdict, quick.codes[0]) == (exact.verdict, exact.codes[0]) == (verdict, code)
    assert quick.pole_error.upper == pytest.approx(exact.pole_error.upper, rel=1e-3)


def as_rows(M):
    return tuple(map(tuple, M.tolist()))


def test_a_large_plant_has_its_modes_to_120_digits_without_the_polynomial(request):
    A = as_rows(np.random.default_rng(0).standard_normal((N, N)))
    with balls.precision(600):
        truth = [z for z, _ in open_loop.OpenLoop(A).loop.A.charpoly().complex_roots()]
        request.getfixturevalue("no_polynomial")
        modes = open_loop.OpenLoop(A).modes(Budget())
        near = [[abs(balls.point(mode.value) - z) < 1e-119 for z in truth] for mode in modes]
    assert len(modes) == N and matching.exists(np.array(near))


@pytest.mark.parametrize("mode", [Fraction(-1, 3), -2 + 0.5j])
def test_a_rational_mode_of_a_large_plant_is_known_exactly(mode):
    A = np.random.default_rng(0).standard_normal((N, N)).astype(object)
    A[:2] = 0
    A[:2, :2] = [[mode.real, mode.imag], [-mode.imag, mode.real]]
    A[1, 1] += 0 if mode.imag else 1
    found = open_loop.OpenLoop(as_rows(A)).modes(Budget())
    assert mode in [own.root.exact for own in found]


@pytest.mark.parametrize(("slowest", "verdict"), [(-1e-3, "pass"), (-1e-13, "undecided")])
def test_rounding_still_counts_at_the_boundary_of_a_large_loop(slowest, verdict):
    A = rotated(np.diag([slowest, *-np.linspace(1, 2, N - 1)]))
    report = verify(A, np.ones((N, 1)), F=np.zeros((1, N)), region="stable", time="continuous")
    assert report.verdict == verdict


def test_a_large_plant_keeps_no_mode_that_rounding_could_move_out():
    A = rotated(np.diag([1, -1e-13, *-np.linspace(1, 2, N - 2)]))
    with pytest.raises(InputError, match="within the rounding"):
        verify(A, np.ones((N, 1)), [-3], F=np.zeros((1, N)), keep="stable", time="continuous")


def clustered():
    """Roots k ± 1e-20·√2 and -k ± 1e-20·j√2, which float64 guesses do not tell apart."""
    polynomial, truth = fmpq_poly([1]), []
    offset = arb(2).sqrt() / 10**20
    for k in range(1, 13):
        polynomial *= fmpq_poly([-k, 1]) ** 2 - fmpq(2, 10**40)
        polynomial *= fmpq_poly([k, 1]) ** 2 + fmpq(2, 10**40)
        truth += [acb(k + offset), acb(k - offset), acb(-k, offset), acb(-k, -offset)]
    return polynomial, truth


@pytest.mark.parametrize("power", [1, 2])
def test_clusters_are_separated_without_flint(monkeypatch, power):
    monkeypatch.setattr(costs, "root_isolation", lambda degree: 1e9 if degree > 40 else 0)
    with balls.precision(2000):
        polynomial, truth = clustered()
    polynomial = polynomial**power * fmpq_poly([0, 1])
    truth = [*truth * power, acb(0)]
    guesses = [acb(complex(z).real) for z in truth]
    with balls.precision(200):
        roots = enclose_roots(polynomial, factor=False, guesses=[guesses], budget=Budget())
    holds = np.array([[root.ball.contains(z) for z in truth] for root in roots])
    assert len(roots) == len(truth) and matching.exists(holds)
    assert all(root.ball.rad() < 2.0**-190 for root in roots)


def test_no_method_of_separating_roots_starts_without_time(monkeypatch):
    monkeypatch.setattr(costs, "root_sweep", lambda degree, bits: 1.0)
    polynomial, truth = clustered()
    for guesses in ([], [[acb(complex(z).real) for z in truth]]):
        with balls.precision(200), pytest.raises(OutOfTime, match="separating the roots"):
            enclose_roots(polynomial, factor=False, guesses=guesses, budget=Budget(0))


@pytest.mark.parametrize("diagonal", [False, True])
def test_the_staircase_of_a_large_loop_is_right_to_rounding(diagonal):
    """In the diagonal loop M - λI is exactly singular, which defeats inverse iteration."""
    M = np.random.default_rng(0).standard_normal((60, 60))
    M = np.diag(np.diag(M)) if diagonal else M
    poles = tuple(z if z.imag else z.real for z in np.linalg.eigvals(M).astype(complex).tolist())
    loop = Loop((as_rows(M), ((0.0,),) * 60, ((0.0,) * 60,)), poles)
    assert BackwardError(loop, dict.fromkeys(poles, (1,)), (), [], Budget()).at_most(1e-13)
