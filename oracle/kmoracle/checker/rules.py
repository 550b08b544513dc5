"""From proven facts to a verdict."""

from typing import Any

from . import entrywise
from .algebra import exact_blocks, within
from .blocks import Blocks
from .bounds import Loop
from .claim import Claim
from .landing import Landing
from .reading import EPS, Malformed, Matrix, Q, only, real, require
from .roots import enclosures


def _decide(claim: Claim, certificate: dict[str, Any]) -> tuple[str, str]:
    """The verdict that the witnesses prove, and the statement behind it."""
    kinds = "roots", "fixed", "upper", "determinant", "rank", "blocks"
    witnesses = only(certificate["witnesses"], *kinds, *["entrywise", "modes"] * (not claim.former))
    omega = only(certificate.get("entrywise_error", {}), "lower")
    eta = only(certificate.get("backward_error", {}), "lower", "upper")
    error = only(certificate.get("pole_error", {}), "upper")
    if (F := claim.F) is None:
        require(
            not (eta or error or omega or witnesses.keys() - {"modes"}),
            "a gain that is not real and finite has no figures",
        )
        return "fail", "the gain is not real and finite"
    if claim.region:
        require(not (eta or error or omega), "a region has none of these figures")
        discs = enclosures(
            claim.charpoly, only(only(witnesses, "roots")["roots"], "discs")["discs"]
        )
        inside = [claim.region.holds(disc) for disc in discs]
        if all(inside):
            return "pass", "every pole lies inside the region"
        require(
            False in inside or claim.region.is_touched_by(claim.charpoly),
            "no pole is shown outside",
        )
        return "fail", "a pole lies outside the region, or on its boundary"
    least, most = claim.scale(False), claim.scale(True)
    loop, level = Loop(claim, claim.M, (least, most), witnesses), 30 * claim.n * EPS
    landing = Landing(claim, witnesses.get("roots"))
    lands, distance = landing.lands, landing.error
    require(
        not claim.cut or claim.tol or loop.lower * 10**90 > most,
        "equality cannot be decided for kept modes that are known to 100 digits",
    )
    change = (
        entrywise.lower_bound(landing, witnesses["entrywise"]) if "entrywise" in witnesses else 0
    )
    require(real(omega.get("lower", 0)) <= change, "the entrywise error is not shown")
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
    modes_fit = landing.fixed_modes_fit(witnesses.get("fixed")) if not lands else True
    if modes_fit is False:
        return "fail", "modes that no gain can move lie away from the requested poles"
    if not claim.admissible and (not claim.rounded or lands is False):
        return "fail", "no gain gives the requested blocks"
    if lands is False and loop.lower > level * most:
        return "fail", "the poles miss, and the backward error is above 30·n·eps"
    if lands is False and change > Q(1, 10**9):
        return "fail", "the poles miss, and the entrywise error is above 1e-9"
    if lands is False and "blocks" in witnesses and not (claim.former or claim.folded):
        balanced = Blocks(landing, F, loop, witnesses["blocks"]).loop
        require(any(len(sizes) > 1 for sizes in claim.given.values()), "no pole has several blocks")
        if balanced.lower > max(claim.tol, Q(3, 10**9)) * balanced.most + claim.n * claim.atol:
            return "fail", "the poles miss, and the blocks are far off in balanced coordinates"
    if lands is False:
        require(modes_fit, "the modes that no gain can move are not shown to be requested")
        require(upper <= level * least, "the backward error is shown on neither side of 30·n·eps")
        return "ill-conditioned", "the poles miss, and the backward error is at most 30·n·eps" + (
            "" if claim.former else " (no upper bound on the entrywise error is checked)"
        )
    return _decide_on_landing(landing, F, loop, witnesses.get("blocks", {}))


def _decide_on_landing(landing: Landing, F: Matrix, loop: Loop, witnesses: Any) -> tuple[str, str]:
    claim, level = landing.claim, 30 * landing.claim.n * EPS
    repeated = any(sum(sizes) > 1 for sizes in claim.given.values())
    blocks = Blocks(landing, F, loop, witnesses) if repeated else None
    require(blocks or claim.former or not witnesses, "no blocks are requested")
    if claim.former:  # the backward error was then a condition of every pass
        level = claim.tol if claim.admissible else min(claim.tol, level)
    elif blocks:
        loop = blocks.loop
    limited = claim.former or not claim.admissible
    if not claim.admissible and loop.lower > level * loop.most:
        return "fail", "no gain gives the requested blocks"
    require(landing.lands, "the poles are shown neither to land nor to miss")
    if limited and loop.lower > level * loop.most:
        return "fail", "the poles land, but the backward error is above tol"
    require(
        not limited or loop.upper <= level * loop.least, "the backward error is not shown small"
    )
    holds = blocks.hold() if blocks else True
    require(holds is not None, "the requested blocks are not told apart from others")
    if not holds:
        return (
            "fail",
            "the poles land, but other blocks fit about as well as those requested, or better",
        )
    return "pass", "the poles land" + ", and no other blocks fit about as well" * bool(claim.given)


def check(certificate: Any) -> str:
    """Return the statement that the certificate proves, or raise Refused or Malformed."""
    if not isinstance(certificate, dict) or certificate.get("kind") != "kmverify certificate":
        raise Malformed("this is not a kmverify certificate")
    if repr(certificate.get("format")) not in ("1", "2"):
        raise Malformed("this certificate is of neither format 1 nor 2, which this release reads")
    former = certificate["format"] == 1
    figures = "backward_error", "pole_error", *["entrywise_error"] * (not former)
    only(certificate, "format", "kind", "verdict", "problem", "witnesses", *figures)
    try:
        claim = Claim(certificate["problem"], former, certificate["witnesses"].get("modes"))
        verdict, statement = _decide(claim, certificate)
        require(
            verdict == certificate["verdict"], f"the witnesses prove another verdict ({verdict})"
        )
    except Malformed:
        raise
    except KeyError as error:
        raise Malformed(f"the entry {error} is missing") from None
    except (ArithmeticError, AttributeError, IndexError, RecursionError, TypeError, ValueError):
        raise Malformed("an entry has the wrong form") from None
    return statement + " (under the rules of format 1, which differ from today's)" * former
