"""From proven facts to a verdict."""

from typing import Any

from .algebra import exact_blocks, norm, plus, root, times, within
from .bounds import Loop
from .claim import Claim, order
from .reading import EPS, GAP, Malformed, Matrix, Q, only, real, require


def _balanced(claim: Claim, F: Matrix, given: Loop) -> tuple[Matrix, Matrix, tuple[Q, Q]] | None:
    """A, M and the scale in balanced coordinates, if that shrinks the scale 64-fold."""
    A, B, G = ([[abs(x) for x in row] for row in X] for X in (claim.A, claim.B, F))
    W, d = plus(A, times(B, G)), [0] * claim.n
    floor = max((order(x) for z in claim.poles for x in z if x), default=0)
    for _ in range(40):
        for i in range(claim.n):
            row = [order(x) + d[j] - d[i] for j, x in enumerate(W[i]) if x]
            column = [order(r[i]) + d[i] - d[j] for j, r in enumerate(W) if r[i]]
            d[i] += int((max([floor, *row]) - max([floor, *column])) / 2)
    W, A, M = (
        [[x * Q(2) ** (d[j] - d[i]) for j, x in enumerate(r)] for i, r in enumerate(X)]
        for X in (W, claim.A, claim.M)
    )
    return (A, M, (norm(W, False), norm(W))) if 0 < 64 * norm(W) <= given.least else None


def _blocks_hold(claim: Claim, F: Matrix, given: Loop, witnesses: Any) -> bool | None:
    """True if no other structure fits about as well as the request, False if a rival does."""
    if all(sum(sizes) == 1 for sizes in claim.given.values()):
        return True
    balanced = _balanced(claim, F, given)
    only(witnesses, "exclusions", "rival", *(("upper", "determinant", "rank") if balanced else ()))
    A, loop = (balanced[0], Loop(claim, *balanced[1:], witnesses)) if balanced else (claim.A, given)
    # An inadmissible structure is a rival only as far as rounding A could give it.
    rivals, noise = claim.rivals(), 30 * claim.n * EPS * norm(A, False) * claim.rounded
    bounds = [loop.rank_bound(witness) for witness in witnesses.get("exclusions", [])]
    if "rival" in witnesses:
        structure, size = loop.nearby(witnesses["rival"])
        above = [rival for rival in rivals if within(structure, rival)]
        attainable = not claim.fixed or claim.rosenbrock(structure, claim.fixed)
        admissible = attainable and any(claim.rosenbrock(rival, {}) for rival in above)
        require(above and (admissible or size < noise), "the rival is not one")
        moved = [z for rival in above for z in rival if rival[z] != claim.structure[z]]
        negligible = 10 * max(claim.tol, Q(1e-6)) * root(max(map(claim.squared_size, moved)))
        level = min(negligible, GAP * max(loop.lower, EPS * loop.least))
        require(size <= level, "the rival does not fit as well")
        return False
    split = [claim.squared_size(z) for z, sizes in claim.given.items() if len(sizes) > 1]
    for fit in (given, loop) if split else ():
        allowed = claim.tol * root(min(split)) if fit is given else 0
        if fit.upper > max(allowed, GAP * EPS * fit.least, GAP * fit.lower_for_poles):
            return None  # longer blocks may fit far better
    for rival in rivals:
        far = GAP * max(loop.upper, EPS * loop.most) if claim.rosenbrock(rival, {}) else noise
        if far and not any(needs(rival) and size > far for needs, size in bounds):
            return None
    return True


def _decide(claim: Claim, certificate: dict[str, Any]) -> tuple[str, str]:
    """The verdict that the witnesses prove, and the statement behind it."""
    witnesses = only(
        certificate["witnesses"], "roots", "fixed", "upper", "determinant", "rank", "blocks"
    )
    eta = only(certificate.get("backward_error", {}), "lower", "upper")
    error = only(certificate.get("pole_error", {}), "upper")
    if (F := claim.F) is None:
        require(
            not (eta or error or witnesses), "a gain that is not real and finite has no figures"
        )
        return "fail", "the gain is not real and finite"
    least, most = (norm(claim.A, up) + norm(claim.B, up) * norm(F, up) for up in (False, True))
    loop, level = Loop(claim, claim.M, (least, most), witnesses), 30 * claim.n * EPS
    lands, distance = claim.landing(witnesses.get("roots"))
    exact = claim.charpoly == claim.target
    found = {
        z: exact_blocks(claim.M, z) for z, sizes in claim.given.items() if exact and sum(sizes) > 1
    }
    right = exact and all(sizes == claim.given[z] for z, sizes in found.items())
    upper = 0 if right else loop.upper
    if (claimed := real(eta.get("lower", 0))) > 0:
        require(
            loop.lower and claimed * most <= loop.lower, "the lower backward error is not shown"
        )
    if "upper" in eta:
        claimed = real(eta["upper"])
        require(claimed >= 0 and upper <= claimed * least, "the upper backward error is not shown")
    require("upper" not in error or distance <= real(error["upper"]), "the pole error is not shown")
    if right:
        return "pass", "the closed loop has exactly the requested poles and blocks"
    if exact:
        noise = claim.rounding_in_loop(F)
        if not noise or loop.lower > noise or within(found, {z: claim.given[z] for z in found}):
            return "fail", "the closed loop has exactly the requested poles, with other blocks"
        require(upper <= noise, "the exact blocks differ, and rounding is not shown to explain it")
    modes_fit = claim.fixed_modes_fit(witnesses.get("fixed")) if not lands else True
    if modes_fit is False:
        return "fail", "modes that no gain can move lie away from the requested poles"
    tol = claim.tol if claim.admissible else min(claim.tol, level)
    if not claim.admissible and (not claim.rounded or lands is False or loop.lower > tol * most):
        return "fail", "no gain gives the requested blocks"
    if lands is False and loop.lower > level * most:
        return "fail", "the poles miss, and the backward error is above 30·n·eps"
    if lands is False:
        require(modes_fit, "the modes that no gain can move are not shown to be requested")
        require(upper <= level * least, "the backward error is shown on neither side of 30·n·eps")
        return "ill-conditioned", "the poles miss, and the backward error is at most 30·n·eps"
    require(lands, "the poles are shown neither to land nor to miss")
    if loop.lower > tol * most:
        return "fail", "the poles land, but the backward error is above tol"
    require(upper <= tol * least, "the backward error is shown on neither side of tol")
    holds = _blocks_hold(claim, F, loop, witnesses.get("blocks", {}))
    require(holds is not None, "the requested blocks are not told apart from others")
    if not holds:
        return "fail", "the poles land, but less defective blocks fit about as well"
    blocks = ", and no other blocks fit about as well" if claim.given else ""
    return "pass", f"the poles land and the backward error is at most tol{blocks}"


def check(certificate: Any) -> str:
    """Return the statement that the certificate proves, or raise Refused or Malformed."""
    if not isinstance(certificate, dict) or certificate.get("kind") != "kmverify certificate":
        raise Malformed("this is not a kmverify certificate")
    if repr(certificate.get("format")) != "1":
        raise Malformed("this certificate is not of format 1, the only one that this release reads")
    only(
        certificate,
        "format",
        "kind",
        "verdict",
        "backward_error",
        "pole_error",
        "problem",
        "witnesses",
    )
    try:
        verdict, statement = _decide(Claim(certificate["problem"]), certificate)
        require(
            verdict == certificate["verdict"], f"the witnesses prove another verdict ({verdict})"
        )
    except Malformed:
        raise
    except KeyError as error:
        raise Malformed(f"the entry {error} is missing") from None
    except (ArithmeticError, AttributeError, IndexError, RecursionError, TypeError, ValueError):
        raise Malformed("an entry has the wrong form") from None
    return statement
