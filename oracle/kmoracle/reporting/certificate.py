"""Writing the evidence for a verdict as rational witnesses that `checker` can recheck."""

from collections import Counter
from fractions import Fraction
from typing import Any

import numpy as np
from flint import acb, acb_mat, arb, arb_mat, fmpq_poly, fmpz

from kmoracle import checker
from kmoracle.arithmetic import balls, matching, rational
from kmoracle.arithmetic.errors import InputError
from kmoracle.arithmetic.notation import to_json
from kmoracle.arithmetic.rational import to_fraction
from kmoracle.arithmetic.scalars import Real, is_float64
from kmoracle.bounds import entrywise, landing, rank_bound, reduction, witness
from kmoracle.bounds.determinant_bound import DeterminantBound
from kmoracle.bounds.discs import Disc, as_simple
from kmoracle.bounds.entrywise import EntrywiseBound
from kmoracle.bounds.loop import Loop, binary_order, largest_order
from kmoracle.bounds.rank_bound import RankBound
from kmoracle.bounds.witness import Witness
from kmoracle.distances.backward_error import BackwardError
from kmoracle.problem import problem_json
from kmoracle.problem.request import Problem, cut_numbers, polynomial_modes, requested_polynomial
from kmoracle.reporting import merges
from kmoracle.reporting.report import Report
from kmoracle.reporting.verify import verify
from kmoracle.roots.enclosure import Root, enclose_roots
from kmoracle.roots.modes import Mode
from kmoracle.verdict import obstacles
from kmoracle.verdict.blocks import Comparison
from kmoracle.verdict.evidence import Evidence
from kmoracle.verdict.ruling import Verdict

FORMAT = 3
_MARGIN = 1.01  # between a figure and what the certificate claims, as the checker rounds too
_PRECISIONS = (96, 384, 1536, 6144)  # the bits of the witnesses, tried in turn
_GUARD_BITS = 16  # by which roots are located more finely than their discs are drawn
_INVERSE_BITS = 36  # that an approximate inverse keeps beyond its condition, at the least precision
_DISC_ERROR = 1e-22  # relative: what the width of a root's disc may add to a pole error
_MODE_BITS = 360  # of a mode's disc. The checker asks for 100 digits, and the mode has 120.

Json = dict[str, Any]


class NoCertificateError(InputError):
    """This verdict has no certificate. The message says why."""


def certificate(report: Report) -> dict[str, Any]:
    """The certificate of a ``pass``, ``fail`` or ``ill-conditioned`` verdict, as a JSON object.

    It has been through the checker before it is returned.
    """
    _require_certifiable(report)
    verdict = report.verdict
    problem = _stated_problem(report)
    data = problem_json.to_dict(problem)
    data.pop("eigenvectors", None)  # they are an aim, and no part of the verdict
    is_irrational = bool(cut_numbers(problem))
    if report._case is None or is_irrational:
        # The witnesses must be those for the rational numbers that the file will hold.
        report = verify(problem_json.from_dict(data))
    about_problem = _problem_witnesses(problem)
    for bits in _PRECISIONS:
        witnesses = _witnesses(report, bits)
        result = {
            "format": FORMAT,
            "kind": "kmverify certificate",
            "verdict": verdict.value,
            **_figures(report, witnesses),
            "problem": data,
            "witnesses": witnesses | about_problem,
        }
        complaint = _complaint(result)
        if complaint is None:
            return result
    if is_irrational:
        complaint = "it rests on irrational numbers, and a certificate holds only rational ones"
    raise NoCertificateError(f"no certificate could be made for this verdict: {complaint}")


def check_certificate(data: Any) -> bool:
    """Whether a certificate, as parsed from its JSON, proves its verdict."""
    try:
        checker.check(data)
    except checker.Refused:
        return False
    except checker.Malformed as error:
        raise InputError(str(error)) from None
    return True


def _require_certifiable(report: Report) -> None:
    if report.verdict == Verdict.UNDECIDED:
        raise NoCertificateError("an undecided verdict has no certificate")
    if report.codes[0] == "chains":
        raise NoCertificateError("a certificate covers the gain, not a given X and Lambda")
    if report.problem.n > checker.MAX_STATES:
        raise NoCertificateError(f"a certificate may have at most {checker.MAX_STATES} states")


def _stated_problem(report: Report) -> Problem:
    """The problem with no description but its name, and with the time that a region needs."""
    about = {}
    name = report.problem.about.get("name")
    if isinstance(name, str):
        about["name"] = name
    problem = report.problem.replace(about=about)
    if problem.region or problem.keep is not None:
        return problem.replace(time=report.time)
    return problem


def _complaint(draft: Json) -> str | None:
    """Why the checker refuses this draft, if it does."""
    try:
        checker.check(draft)
    except checker.Refused as error:
        return str(error)
    except checker.Malformed as error:
        raise NoCertificateError(f"this problem is too large for a certificate: {error}") from None
    return None


def _figures(report: Report, witnesses: Json) -> Json:
    """The report's bounds, a little wider, as far as the witnesses bear them out."""
    if report._case is None or report.margins:
        return {}
    eta = {}
    if report.backward_error.lower < np.inf:
        eta["lower"] = balls.round_down(report.backward_error.lower) / _MARGIN
    if report.backward_error.upper * _MARGIN < np.inf:
        eta["upper"] = balls.round_up(report.backward_error.upper) * _MARGIN
    figures = {"backward_error": eta}
    if "entrywise" in witnesses:
        figures["entrywise_error"] = {"lower": report.entrywise_error.lower / _MARGIN}
    if report.exact:
        figures["pole_error"] = {"upper": 0.0}
    elif "roots" in witnesses:
        errors = [row.error.upper + abs(_DISC_ERROR * row.achieved) for row in report.poles]
        error = max(errors) * _MARGIN
        if error < np.inf:
            figures["pole_error"] = {"upper": error}
    return figures


def _problem_witnesses(problem: Problem) -> Json:
    """Those that say which poles are requested, whatever the gain."""
    found = {}
    merged = {}
    if problem.keep is not None:
        modes = reduction.modes_of(problem)
        found["modes"] = _modes(modes)
        A = rational.matrix(problem.A)
        if problem.E is not None:
            A = rational.matrix(problem.E).solve(A)
        merged["modes"] = merges.witnesses(modes, rational.to_rows(A))
    polynomial = requested_polynomial(problem)
    if polynomial is not None:
        modes = polynomial_modes(problem)
        found["requested"] = _modes(modes)
        source = polynomial.rows if polynomial.is_matrix else None
        merged["requested"] = merges.witnesses(modes, source)
    if any(merged.values()):
        return {**found, "merged": merged}
    return found


def _witnesses(report: Report, bits: int) -> Json:
    case = report._case
    if case is None or case.evidence is None or (report.exact and report.verdict == Verdict.PASS):
        return {}
    evidence = case.evidence
    problem = evidence.problem
    loop = evidence.loop
    if problem.region:
        discs, _ = _discs(loop.charpoly, bits)
        return {"roots": {"discs": discs}}
    found = _bounds(evidence.fit)
    if loop.charpoly != loop.target:
        found |= _landing(loop.charpoly, evidence.slots, bits)
    if evidence.landing.lands is False and evidence.reach.fixed is not None:
        slots = obstacles.rounding_slots(problem, loop.A)
        discs, roots = _discs(evidence.reach.fixed.charpoly(), bits)
        found["fixed"] = _located(discs, roots, slots, bits)
    if "entrywise" in report.codes and evidence.entrywise:
        found["entrywise"] = _entrywise(loop, evidence.entrywise, bits)
    has_blocks = any(sum(sizes) > 1 for sizes in (problem.blocks or {}).values())
    if (evidence.landing.lands and has_blocks) or "backward-error" in report.codes:
        found["blocks"] = _blocks(evidence, case.ruling.comparison, bits)
    return found


def _blocks(evidence: Evidence, comparison: Comparison | None, bits: int) -> Json:
    fit = evidence.block_fit
    found = {}
    if evidence.balance:  # otherwise these are the bounds of the loop as it is given
        found = _bounds(fit)
    if comparison is None:
        return found
    if comparison.witness:
        found["rival"] = _nearby(comparison.witness)
        return found
    near = comparison.nearby_gain
    if near:
        change = [[_spell(to_fraction(x)) for x in row] for row in near.G.tolist()]
        found["gain"] = {"change": change, "upper": _nearby(near.rest)}
    found["exclusions"] = [_rank(fit.loop, proof, bits) for proof in comparison.exclusions]
    return found


def _bounds(fit: BackwardError) -> Json:
    found = {}
    if fit.witness:
        found["upper"] = _nearby(fit.witness)
    if fit.rank:
        found["rank"] = _rank(fit.loop, fit.rank, _PRECISIONS[0])
    if fit.determinant:
        found["determinant"] = _determinant(fit.loop, fit.determinant)
    return found


def _nearby(proof: Witness) -> Json:
    steps = witness.steps_of(proof.structure)
    above = _matrix(proof.above)
    for _, span in witness.spans(steps):
        for i in span:
            above[i][: span.stop] = [0] * span.stop
    with balls.precision(2 * proof.bits):
        inverse = _inverse(proof.V, _INVERSE_BITS)
    listed = [[to_json(pole), width] for pole, width in steps]
    return {"steps": listed, "V": _matrix(proof.V), "above": above, "inverse": inverse}


def _determinant(loop: Loop, proof: DeterminantBound) -> Json:
    with balls.precision(2 * proof.bits):
        shift = acb_mat(balls.identity(loop.n)) * balls.point(proof.point)
        inverse = _inverse(acb_mat(arb_mat(loop.M)) - shift, _INVERSE_BITS)
    return {"point": to_json(proof.point), "inverse": inverse}


def _rank(loop: Loop, proof: RankBound, bits: int) -> Json:
    demand = proof.demand
    with balls.precision(2 * proof.bits + bits):
        unit = balls.real(loop.unit)
        Z = rank_bound.bordered(loop, demand, proof.link, proof.left, proof.right) * unit
        return {
            "pole": to_json(demand.pole),
            "power": demand.power,
            "nullity": demand.nullity,
            "link": _spell(Fraction(proof.link) * loop.unit),
            "left": _matrix(balls.from_array(proof.left) * unit),
            "right": _matrix(balls.from_array(proof.right)),
            "inverse": _inverse(Z, _INVERSE_BITS + bits - _PRECISIONS[0]),
        }


def _entrywise(loop: Loop, proof: EntrywiseBound, bits: int) -> Json:
    with balls.precision(2 * proof.bits + bits):
        inverse = entrywise.pencil(loop).at(proof.point).inv()
        # What is zero but for the noise of the elimination would only make the numbers long.
        rows = [[0 if x.contains(0) else x.mid() for x in row] for row in inverse.tolist()]
        inverse = acb_mat(rows)
    return {
        "point": to_json(proof.point),
        "inverse": _rounded(inverse, bits),
        "vector": [_spell(x) for x in proof.vector],
        "direction": to_json(proof.direction),
    }


def _modes(modes: list[Mode]) -> list[Json]:
    """A disc about each root as it is, before any merging."""
    counts = Counter(mode.own for mode in modes)
    discs = []
    for value, root in {mode.own: mode.root for mode in modes}.items():
        radius = Fraction(0)
        if root.exact is None:
            radius = Fraction(2) ** (largest_order([value]) - _MODE_BITS)
        discs.append({"centre": to_json(value), "radius": _spell(radius), "count": counts[value]})
    return discs


def _landing(polynomial: fmpq_poly, slots: list[Disc], bits: int) -> Json:
    """The loop's roots, and in discrete time also whether they land as simple poles would."""
    discs, roots = _discs(polynomial, bits)
    located = _located(discs, roots, slots, bits)
    first = slots[0]
    if not (first.origin and first.among_repeated and first.tol) or "crowded" in located:
        return {"roots": located}
    with balls.precision(bits + _GUARD_BITS):
        table = landing.tabulate(roots, as_simple(slots))
    if matching.exists(table.surely_inside):
        return {"roots": {**located, "matching": _matching(table)}}
    if not matching.exists(table.maybe_inside):
        return {"roots": located, "spread": matching.crowded_rows(table.maybe_inside)}
    return {"roots": located}


def _located(discs: list[Json], roots: list[Root], slots: list[Disc], bits: int) -> Json:
    """The discs, with a matching of their roots to the poles, or a set of them that allows none."""
    with balls.precision(bits + _GUARD_BITS):
        table = landing.tabulate(roots, slots)
    found = {"discs": discs, "matching": _matching(table)}
    # With tol = 0 a miss needs no such set: the two polynomials differ.
    is_plain = slots[0].tol == 0 and len(roots) == len(slots)
    if not is_plain and not matching.exists(table.maybe_inside):
        found["crowded"] = matching.crowded_rows(table.maybe_inside)
    return found


def _matching(table: landing.Table) -> list[int]:
    """Of the matchings that land, or else of all, one with the least largest distance."""
    allowed = table.surely_inside
    if not matching.exists(allowed):
        allowed = np.ones_like(allowed)
    least = matching.bottleneck(np.where(allowed, table.high, np.inf))
    return matching.natural(table.high, allowed & (table.high <= least)).tolist()


def _discs(polynomial: fmpq_poly, bits: int) -> tuple[list[Json], list[Root]]:
    """The discs, and the roots with repeats in the same order."""
    discs = []
    roots = []
    with balls.precision(bits + _GUARD_BITS):
        located = enclose_roots(polynomial, factor=True)
        if any(root.blurred for root in located):
            # The disc of a cluster might cover a root of another factor.
            located = enclose_roots(polynomial, factor=False)
        # A repeated root is one object, listed several times.
        counts = Counter(id(root) for root in located)
        for key, root in {id(root): root for root in located}.items():
            discs.append({**_disc(root, len(located), bits), "count": counts[key]})
            roots += [root] * counts[key]
    return discs, roots


def _disc(root: Root, degree: int, bits: int) -> Json:
    if root.exact is not None:
        return {"centre": to_json(root.exact), "radius": 0}
    radius: Real = Fraction(2) ** (binary_order(balls.upper(abs(root.ball))) - bits)
    if root.blurred:  # Rouché's test needs the rim well clear of the roots
        radius = max(radius, 8 * degree * balls.upper(root.ball.rad()))
    return {"centre": _number(root.ball * arb(1)), "radius": _spell(radius)}


def _inverse(Z: arb_mat | acb_mat, spare: int) -> list[list[Any]]:
    """An approximate inverse, with ``spare`` more bits than the condition of Z calls for."""
    condition = balls.upper(balls.norm(Z) * balls.norm(Z.inv().mid()))
    bits = spare + binary_order(condition)
    with balls.precision(2 * bits):
        inverse = Z.mid().inv().mid()
    return _rounded(inverse, bits)


def _rounded(M: arb_mat | acb_mat, bits: int) -> list[list[Any]]:
    with balls.precision(bits):
        return _matrix(M * arb(1))  # a product is rounded to the working precision


def _matrix(M: arb_mat | acb_mat) -> list[list[Any]]:
    return [[_number(z) for z in row] for row in M.tolist()]


def _number(z: arb | acb) -> int | float | str:
    """A midpoint, exactly. Fractions are shorter than the decimals of such numbers."""
    real = balls.midpoint(z.real)
    imag = balls.midpoint(z.imag)
    if imag > 0:
        return f"{_spell(real)}+{_spell(imag)}j"
    if imag < 0:
        return f"{_spell(real)}-{_spell(-imag)}j"
    if real == 0:
        return 0
    if is_float64(real):
        return float(real)
    return _spell(real)


def _spell(x: Real) -> str:
    # FLINT prints any number of digits, where Python stops at 4,300.
    top, bottom = x.as_integer_ratio()
    if bottom == 1:
        return str(fmpz(top))
    return f"{fmpz(top)}/{fmpz(bottom)}"
