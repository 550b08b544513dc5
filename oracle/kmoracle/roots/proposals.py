"""Points near the roots of a polynomial, where FLINT alone is slow. Nothing here is trusted."""

from collections.abc import Sequence

from flint import acb, acb_poly, arb, fmpq, fmpq_poly

_NEWTON_STEPS = 20
_OFFSET = fmpq(5, 7)  # an arbitrary factor, which is unlikely to make another multiple root


def refined(polynomial: fmpq_poly, guesses: Sequence[acb], bits: int) -> list[acb] | None:
    """Newton's method from each guess, to this many bits; None if one does not converge.

    The guesses come in conjugate pairs, and so do the points.
    """
    p = acb_poly(polynomial)
    slope = p.derivative()
    points = []
    for guess in guesses:
        if guess.imag.mid() < 0:
            continue
        point = _newton(p, slope, guess.mid(), bits)
        if point is None:
            return None
        points.append(point)
        if point.imag != 0:
            points.append(point.conjugate())
    return points


def _newton(p: acb_poly, slope: acb_poly, z: acb, bits: int) -> acb | None:
    for _ in range(_NEWTON_STEPS):
        step = p(z) / slope(z)
        if (p.degree() * abs(step)).upper() <= abs(z) * arb((1, -bits)):
            return z
        z = (z - step).mid()
    return None


def stand_ins(monic: fmpq_poly, blur: int) -> list[acb]:
    """The roots of the polynomial once its last coefficient is moved by a share of 2^-blur.

    FLINT needs time exponential in the bits that separate two roots, so a gain with a thousand
    correct digits would keep it busy for hours. The move pulls such roots apart.
    """
    shift = (acb_poly(monic).root_bound() ** monic.degree() * arb(2) ** -blur).mid()
    rounded = fmpq_poly([arb(c).mid().fmpq() for c in monic.coeffs()])
    moved = rounded + shift.fmpq() * _OFFSET
    return [root.mid() for root, _ in moved.complex_roots()]
