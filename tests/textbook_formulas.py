"""Gains as they are derived on paper, by matching the coefficients of det(sI - A + BK).

Each entry holds the arguments of `prove`. None of them comes from the code under test.
"""

import sympy
from sympy import I, Matrix, Rational, cos, exp, sin, sqrt

a, b, c, g, k, m, p, q, J, M, R, T = sympy.symbols("a b c g k m p q J M R T")
ell, inductance, omega, zeta = sympy.symbols("l L omega zeta")

DAMPED = [-zeta * omega + sign * I * omega * sqrt(1 - zeta**2) for sign in (1, -1)]


def servo():
    """Jθ'' + bθ' = ku. The loop is s² + (b + kK₂)s/J + kK₁/J."""
    K = [J * omega**2 / k, (2 * zeta * omega * J - b) / k]
    return {"A": [[0, 1], [0, -b / J]], "B": [0, k / J], "poles": DAMPED, "K": K}


def cart_pole():
    """With the pole's inertia J and the cart's friction b, there are six physical symbols.

    (M+m)x'' + mlθ'' + bx' = u and (J+ml²)θ'' + mlx'' = mglθ. With h = J + ml², w = mgl and
    D = (M+m)h - m²l², D times the loop is Ds⁴ + (b+K₂)(hs² - w)s + K₁(hs² - w) - (M+m)ws²
    - ml(K₃ + K₄s)s².
    """
    h = J + m * ell**2
    w = m * g * ell
    D = (M + m) * h - (m * ell) ** 2
    A = [
        [0, 1, 0, 0],
        [0, -h * b / D, -m * ell * w / D, 0],
        [0, 0, 0, 1],
        [0, m * ell * b / D, (M + m) * w / D, 0],
    ]
    K1 = -D * omega**4 / w
    K2 = -4 * D * omega**3 / w - b
    K3 = (K1 * h - (M + m) * w - 6 * D * omega**2) / (m * ell)
    K4 = ((b + K2) * h - 4 * D * omega) / (m * ell)
    B = [0, h / D, 0, -m * ell / D]
    return {"A": A, "B": B, "poles": [-omega] * 4, "K": [K1, K2, K3, K4], "blocks": {-omega: [4]}}


def deadbeat_double_integrator():
    K = [1 / T**2, Rational(3, 2) / T]
    return {"A": [[1, T], [0, 1]], "B": [T**2 / 2, T], "poles": [0, 0], "K": K, "blocks": {0: [2]}}


def sampled_double_integrator():
    """The loop is z² + (T²K₁/2 + TK₂ - 2)z + T²K₁/2 - TK₂ + 1, for the poles exp((-a ± jb)T)."""
    linear = -2 * exp(-a * T) * cos(b * T)
    constant = exp(-2 * a * T)
    K = [(1 + linear + constant) / T**2, (3 + linear - constant) / (2 * T)]
    poles = [exp((-a + I * b) * T), exp((-a - I * b) * T)]
    return {"A": [[1, T], [0, 1]], "B": [T**2 / 2, T], "poles": poles, "K": K}


def disturbance_observer():
    """Position, speed and a constant force. The error obeys s³ + L₁s² + L₂s + L₃/m."""
    A = [[0, 1, 0], [0, 0, 1 / m], [0, 0, 0]]
    L = [3 * omega, 3 * omega**2, m * omega**3]
    return {"A": A, "C": [1, 0, 0], "poles": [-omega] * 3, "L": L, "blocks": {-omega: [3]}}


def two_inputs_with_blocks():
    """A mass, and a lag that pushes on it. The gain cancels the push and treats each alone."""
    A = [[0, 1, 0], [-k / m, 0, c / m], [0, 0, -a]]
    B = [[0, 0], [1 / m, 0], [0, b]]
    K = [[m * p**2 - k, 2 * m * p, c], [0, 0, (p - a) / b]]
    return {"A": A, "B": B, "poles": [-p] * 3, "K": K, "blocks": {-p: [2, 1]}}


def current_loop():
    """PI control of Li' = u - Ri, with the integral of i as a state."""
    A = [[-R / inductance, 0], [1, 0]]
    K = [2 * zeta * omega * inductance - R, inductance * omega**2]
    return {"A": A, "B": [1 / inductance, 0], "polynomial": [1, 2 * zeta * omega, omega**2], "K": K}


def sampled_oscillator():
    """Deadbeat control of x'' = -ω²x + ω²u, from a zero trace and a zero determinant."""
    C = cos(omega * T)
    S = sin(omega * T)
    K = [(2 * C - 1) / (2 * (1 - C)), (2 * C + 1) / (2 * S)]
    return {"A": [[C, S], [-S, C]], "B": [1 - C, S], "poles": [0, 0], "K": K}


def sampled_lag():
    """x' = -ax + u behind a hold, made twice as fast."""
    B = (1 - exp(-a * T)) / a
    return {"A": [[exp(-a * T)]], "B": [B], "poles": [exp(-2 * a * T)], "K": [a * exp(-a * T)]}


def butterworth():
    """Three integrators with the poles of s³ + 2ωs² + 2ω²s + ω³."""
    poles = [omega * exp(I * sympy.pi * Rational(turn, 3)) for turn in (2, 3, 4)]
    F = [-(omega**3), -2 * omega**2, -2 * omega]
    return {"A": [[0, 1, 0], [0, 0, 1], [0, 0, 0]], "B": [0, 0, 1], "poles": poles, "F": F}


def alpha_beta_filter():
    """The critically damped tracker, as a predictor: α = 1 - q² and β = (1 - q)²."""
    alpha = 1 - q**2
    beta = (1 - q) ** 2
    return {"A": [[1, T], [0, 1]], "C": [1, 0], "poles": [q, q], "L": [alpha + beta, beta / T]}


def model_matching():
    """A magnetic bearing, x'' = ax + bu, given the eigenvalues of a mass on a spring."""
    model = Matrix([[0, 1], [-k / m, -c / m]])
    return {"A": [[0, 1], [a, 0]], "B": [0, b], "poles": model, "K": [(a + k / m) / b, c / (m * b)]}


FORMULAS = [
    servo,
    cart_pole,
    deadbeat_double_integrator,
    sampled_double_integrator,
    disturbance_observer,
    two_inputs_with_blocks,
    current_loop,
    sampled_oscillator,
    sampled_lag,
    butterworth,
    alpha_beta_filter,
    model_matching,
]


def with_a_term_changed(claim):
    """The claim once for each nonzero entry of its gain, with one term of that doubled."""
    name = next(name for name in "FKL" if name in claim)
    gain = Matrix(claim[name])
    for index, entry in enumerate(gain):
        if entry != 0:
            changed = gain.copy()
            changed[index] += sympy.Add.make_args(sympy.expand_mul(entry))[0]
            yield claim | {name: changed}
