"""Lower bounds on the entrywise error ω: at one point, and from several points at once."""

from fractions import Fraction as Q
from types import SimpleNamespace

import mpmath
import numpy as np
from flint import arb, arb_mat
from proofs import rules, truth
from proofs.truth import at_most, mp, spelt

from kmoracle.arithmetic.budget import Budget, OutOfTime
from kmoracle.bounds import combination, entrywise
from kmoracle.bounds.loop import Loop
from kmoracle.checker import entrywise as checker_entrywise
from kmoracle.checker import rounding
from kmoracle.checker.claim import ClaimReader
from kmoracle.checker.discs import Discs


def case(rng, names=None, omega=None):
    """Data that a relative change ω of each entry gives poles which land on the requested ones."""
    names = names or rng.choice(["ABF", "ABF", "ABFE", "ABFE", "ABFC"])
    n = rng.choice([1, 2])
    omega = omega or rng.choice([Q(1, 10**6), Q(1, 100), Q(1, 5), Q(4, 5)])
    c = SimpleNamespace(n=n, omega=omega, poles=truth.spectrum(rng, n), given={})
    c.tol = rng.choice([Q(0), Q(0), omega / 10])
    c.time = rng.choice(["continuous", "discrete"])
    c.discs = rules.discs(c.poles, c.tol, c.time)
    # They land a little away, so that their freedom is needed.
    shift = Q(float(min(disc.radius for disc in c.discs))) * rng.choice([Q(-99, 100), Q(99, 100)])
    poles = [(x + shift, y) for x, y in c.poles]
    right = {"B": truth.matrix(rng, n, 1), "F": truth.matrix(rng, 1, 1 if "C" in names else n)}
    right["B"] *= rng.choice([1, 1, Q(1, 10**9)])
    E, state_gain = truth.identity(n), right["F"]
    if "E" in names:
        E = right["E"] = truth.similarity(rng, n)[0] * truth.fraction(rng)
    if "C" in names:
        right["C"] = truth.matrix(rng, 1, n)
        state_gain = state_gain @ right["C"]
    M = truth.with_poles(rng, poles)
    if rng.random() < 0.3:  # uncoupled states, whose shares of the trace all add up
        M = truth.real_jordan([(pole, 1) for pole in poles if pole[1] >= 0])
    right["A"] = E @ M - right["B"] @ state_gain
    for name, X in right.items():
        signs = np.array([[rng.choice([-1, 1]) for _ in row] for row in X], object)
        c.given[name] = X / (1 + omega * signs)
    return c


def pencil(c, z, weights=None):
    """Z at z, the slope of Z, and the sizes of the entries but for those of E."""
    n, given = c.n, c.given

    def assemble(blocks):
        X = mpmath.zeros(n + 1 + ("C" in given))
        corners = {
            "A": (0, 0),
            "B": (0, n),
            "F": (n, n + 1 if "C" in given else 0),
            "C": (n + 1, 0),
        }
        for name in corners.keys() & blocks.keys():
            for (i, j), x in np.ndenumerate(blocks[name]):
                X[corners[name][0] + i, corners[name][1] + j] = mp(x)
        return X

    slope = assemble({"A": given.get("E", truth.identity(n))})
    Z = assemble(given) - z * slope
    for i in range(n, Z.rows):
        Z[i, i] = -1
    return Z, slope, assemble(weights or given).apply(abs)


def growth(X, v):
    return max((X * mpmath.matrix(v))[i] / x for i, x in enumerate(v))


def pull(X, weights):
    return sum(abs(mpmath.re(X[j, i])) * weights[i, j] for i, j in np.ndindex(X.rows, X.rows))


def ratio_and_slack(c, z, Z, discs):
    """t(z)/p(z), and how far from it another polynomial that would do can be."""
    own = (-1) ** Z.rows * mpmath.det(Z) / mpmath.det(mp(c.given.get("E", truth.identity(c.n))))
    wanted = mpmath.fprod(z - mp(pole) for pole in c.poles)
    return wanted / own, rules.freedom(discs, z) / abs(own)


def argument(c, z, v, u, discs, at_pole):
    """The bound in the header of bounds/entrywise.py, with the exact inverse."""
    Z, slope, W = pencil(c, z)
    inverse, v, u = Z**-1, [mp(x) for x in v], mpmath.conj(u) / abs(u)
    moduli, slope = inverse.apply(abs), slope.apply(abs)
    has_E = "E" in c.given
    rho = growth(moduli * (W + has_E * abs(z) * slope), v)
    if at_pole:
        shift = at_pole.radius * growth(moduli * slope, v)
        return max((1 - shift) / (rho + has_E * shift), 0)
    ratio, slack = ratio_and_slack(c, z, Z, discs)
    g = min(abs(mpmath.re(u * (ratio - 1))) - slack, 1)
    kappa, curve = pull(u * inverse, W), Z.rows * rho
    if has_E:
        E = mp(c.given["E"])
        share = c.n * growth((E**-1).apply(abs) * E.apply(abs), v[: c.n])
        kappa += pull(u * z * inverse, slope) + 2 * share * (abs(ratio) + slack)
        curve = max(curve, share)
    return 2 * g / (kappa + mpmath.sqrt(kappa**2 + 4 * g * curve**2)) if g > 0 else 0


def proposal(rng, c):
    """Any point, any direction, and a vector that is either the best or far from it."""
    z = rng.choice(c.poles)
    if rng.random() < 0.75:
        size = rng.choice([c.omega / 10, Q(1, 10), 1, 100])
        z = (z[0] + truth.fraction(rng, size), z[1] + rng.choice([0, truth.fraction(rng, size)]))
    Z, _, W = pencil(c, mp(z))
    v = [truth.decades(rng, -1, 1) for _ in range(Z.rows)]
    if rng.random() < 0.6:
        power = ((Z**-1).apply(abs) * W) ** 4 * mpmath.ones(Z.rows, 1)
        v = [Q(float(x + max(power) / 10**6)) for x in power]
    return z, v, rng.choice([3, 0.25, 1j, 0.5 - 1j, 0.5 - 1j])


def checker_bound(c, witness, roots):
    problem = {**c.given, "poles": c.poles, "tol": c.tol, "time": c.time}
    if "C" in c.given:
        problem["output"] = True
    claim = ClaimReader(spelt(problem), {}, rounding.looks_rounded).read()
    return lambda: checker_entrywise.lower_bound(claim.loop, Discs(claim), roots, spelt(witness))


def test_checker_entrywise_with_a_bad_inverse():
    sharpness = []
    for k, rng in enumerate(truth.seeded(200)):
        c = case(rng)
        z, v, u = proposal(rng, c)
        inverse = pencil(c, mp(z))[0] ** -1
        # A root that is far from every pole leaves none of them free.
        roots = [((Q(1000), Q(0)), Q(0))] if c.tol == 0 and rng.random() < 0.7 else []
        at_pole = c.discs[c.poles.index(z)] if roots and z in c.poles else None
        most = argument(c, mp(z), v, mp(u), c.discs, at_pole)
        # Poor square roots are slow to try, and show best beside a good inverse.
        with_good_inverse = truth.coarsely if k % 6 == 0 and c.n == 1 else truth.finely
        trials = [
            (with_good_inverse, inverse),
            (truth.finely, truth.spoiled(rng, inverse)),
            (truth.finely, inverse * rng.choice([0.3, 1 + 0.5j])),
        ]
        for run, P in trials:
            witness = {"point": z, "inverse": P.apply(complex), "vector": v}
            for bound in run(checker_bound(c, {**witness, "direction": complex(u)}, roots)):
                assert bound <= c.omega
                assert bound >= 0 and at_most(bound, most)
                sharpness.append(bound / c.omega)
    assert len(sharpness) > 300 and max(sharpness) > 0.99


def test_checker_entrywise_leaves_a_pole_free_if_a_root_may_land_on_it():
    """The loop is 1e-7 from its pole, and so within tol. Its root is known only roughly."""
    given = {name: np.array([[x]], object) for name, x in zip("ABF", [Q(-1), 0, 0], strict=True)}
    pole = (Q(-1) - Q(1, 10**7), Q(0))
    c = SimpleNamespace(n=1, given=given, poles=[pole], tol=Q(1, 10**6), time="continuous")
    witness = {"point": pole, "inverse": [[10**7, 0], [0, -1]], "vector": [1, 1], "direction": 1}
    assert checker_bound(c, witness, [((Q(-1), Q(0)), Q(1, 100))])() == 0


def sensitive_descriptor():
    """E is far more sensitive than Z is at the point. Also a vector, and the header's bound."""
    given = {"A": -truth.identity(2), "B": np.zeros((2, 1), object), "F": np.zeros((1, 2), object)}
    given["E"] = np.array([[Q(1), Q(1)], [Q(1), Q(1001, 1000)]], object)
    poles = [(Q(-1, 100), Q(0)), (Q(-2000), Q(0))]
    c = SimpleNamespace(n=2, given=given, poles=poles, tol=Q(0), time="continuous")
    c.discs = rules.discs(poles, 0, c.time)
    z, v = Q(-1, 101), [1, 1, 1]
    return c, z, v, argument(c, mp(z), v, 1, c.discs, None)


def test_checker_entrywise_when_the_descriptor_matrix_is_the_sensitive_one():
    c, z, v, most = sensitive_descriptor()
    inverse = (pencil(c, mp(z))[0] ** -1).apply(complex)
    bound = checker_bound(c, {"point": z, "inverse": inverse, "vector": v, "direction": 1}, [])()
    assert bound > 0 and at_most(bound, most)


def test_oracle_entrywise_when_the_descriptor_matrix_is_the_sensitive_one():
    c, z, v, most = sensitive_descriptor()
    loop, freedom = oracle_loop(c), [entrywise.Freedom(arb(0), arb(1), arb(0))] * 2
    bound = entrywise.prove(loop, entrywise.pencil(loop), freedom, (z, v, 1), Budget()).size
    assert bound > 0 and at_most(bound, most)


def test_checker_entrywise_needs_a_positive_vector():
    for rng in truth.seeded(12):
        c = case(rng)
        z, v, u = proposal(rng, c)
        v[rng.randrange(len(v))] *= -1
        inverse = (pencil(c, mp(z))[0] ** -1).apply(complex)
        witness = {"point": z, "inverse": inverse, "vector": v, "direction": complex(u)}
        assert truth.finely(checker_bound(c, witness, [])) == []


def test_checker_entrywise_freedom_of_close_and_repeated_poles():
    for rng in truth.seeded(16):
        x = 1 - truth.decades(rng, -3, 0)
        poles = [(x, Q(0)), (x + rng.choice([0, 0, Q(1, 999)]), Q(0))]
        tol, time = Q(1, 10**4), rng.choice(["continuous", "discrete"])
        problem = {"A": truth.identity(2), "B": [[1], [1]], "F": [[0, 0]], "poles": poles}
        problem |= {"tol": tol, "time": time}
        discs = Discs(ClaimReader(spelt(problem), {}, rounding.looks_rounded).read())
        z = (rng.choice([x, Q(0), Q(-1), Q(2)]), truth.decades(rng, -4, 0))

        def freedom(z=z, discs=discs):
            return checker_entrywise.freedom_at(z, discs, checker_entrywise.free_radii(discs, []))

        for bound in truth.coarsely(freedom):
            assert at_most(rules.freedom(rules.discs(poles, tol, time), mp(z)), bound)


def oracle_loop(c):
    given = c.given
    state_gain = given["F"] @ given["C"] if "C" in given else given["F"]
    A, B, F = map(truth.flint, (given["A"], given["B"], state_gain))
    if "E" in given:
        A, B = truth.flint(given["E"]).solve(A), truth.flint(given["E"]).solve(B)
    matrices = {name: truth.flint(X) for name, X in given.items()}
    return Loop((A, B, F), tuple(map(truth.scalar, c.poles)), None, matrices)


def widened(rng, c):
    """The freedom of each pole in float64. One of its two limits may be far the wider."""
    wide_radius, wide_drift = rng.choice([(1, 1), (1, 30), (30, 1)])
    for disc in c.discs:
        disc.radius = mp(float(disc.radius * wide_radius))
        disc.span = mp(float(disc.span))
        disc.drift = mp(float(disc.drift * wide_drift))
    return [
        entrywise.Freedom(*(arb(float(x)) for x in (d.radius, d.span, d.drift)), d.origin)
        for d in c.discs
    ]


def test_oracle_entrywise_with_bad_vectors_at_low_precision():
    sharpness = []
    for rng in truth.seeded(250):
        c = case(rng)
        z, v, u = proposal(rng, c)
        loop, freedom = oracle_loop(c), widened(rng, c)
        budget = Budget(max_bits=rng.choice([24, 48, 128]))
        try:
            proposed = (truth.scalar(z), v, complex(u))
            proof = entrywise.prove(loop, entrywise.pencil(loop), freedom, proposed, budget)
        except OutOfTime:
            continue
        if proof:
            at_pole = c.discs[c.poles.index(z)] if z in c.poles else None
            assert proof.size <= c.omega
            assert at_most(proof.size, argument(c, mp(z), v, mp(u), c.discs, at_pole))
            sharpness.append(proof.size / c.omega)
    assert len(sharpness) > 120 and max(sharpness) > 0.99


def test_oracle_entrywise_needs_a_positive_vector():
    for rng in truth.seeded(12):
        c = case(rng)
        z, v, u = proposal(rng, c)
        v[rng.randrange(len(v))] *= -1
        loop = oracle_loop(c)
        arguments = entrywise.pencil(loop), widened(rng, c), (truth.scalar(z), v, complex(u))
        assert entrywise.prove(loop, *arguments, Budget()) is None


def combined_margin(c, units, weights):
    """By how much the header of bounds/combination.py refutes. Its spectral radius is exact."""
    needed, allowed, linear = 0, 0, 0
    for z, y in weights:
        Z, _, W = pencil(c, mp(z), units)
        inverse = Z**-1
        ratio, slack = ratio_and_slack(c, mp(z), Z, c.discs)
        rho = max(abs(np.linalg.eigvals(np.array((W * inverse.apply(abs)).tolist(), float))))
        rho = mp(rho * (1 - 1e-9))
        k = sum(1 for row in W.tolist() if any(row))
        needed += mpmath.re(y * (ratio - 1))
        allowed += abs(y) * (slack + (1 + rho) ** k - 1 - k * rho)
        linear += y * inverse
    return abs(needed) - allowed - pull(linear, W)


def test_oracle_combination_with_any_weights():
    refuted = 0
    for rng in truth.seeded(80):
        c = case(rng, rng.choice(["ABF", "ABFC"]), rng.choice([Q(1, 100), Q(1, 5), Q(1, 2)]))
        loop, freedom = oracle_loop(c), widened(rng, c)
        points = [complex(mp(proposal(rng, c)[0])) + 2.0**-20 for _ in range(rng.randint(1, 3))]
        weights = [(z, rng.choice([1, -5, 2j, 3 - 1j])) for z in points]

        def refutes(share, c=c, loop=loop, freedom=freedom, weights=weights):
            units = {name: truth.flint(abs(X) * share) for name, X in c.given.items()}
            Z = entrywise.pencil(loop, units)
            return combination.refutes(loop, Z, freedom, weights, Budget())

        assert not refutes(c.omega)  # since that change does land
        # Close in on the widest bounds that are still refuted. There the proof has nothing spare.
        share, step = Q(0), c.omega / 2
        for _ in range(8):
            share += step * refutes(share + step)
            step /= 2
        if share:
            units = {name: abs(X) * share for name, X in c.given.items()}
            assert combined_margin(c, units, weights) > 0
            refuted += 1
    assert refuted > 30


def test_oracle_combination_spectral_radius_of_wide_balls():
    """Each matrix has an upper end with the spectral radius 2."""
    wide = arb(1, 1)
    for rows in ([[wide]], [[0, wide], [wide, 0]], [[wide, 0], [0, 1]], [[0, 1], [0, wide]]):
        assert combination._spectral_radius(arb_mat(rows)) >= 2
    for length in range(2, 8):  # a cycle with one link of up to 2, whose lower end is negative
        rows = np.roll(np.eye(length), 1, axis=1).tolist()
        rows[0][1] = arb(0, 2)
        assert combination._spectral_radius(arb_mat(rows)) ** length > 1.999
