"""Writing the evidence for a verdict as rational witnesses that `checker` can recheck."""

from collections import Counter
from fractions import Fraction
from typing import Any

import numpy as np
from flint import acb, acb_mat, arb, arb_mat, fmpq_poly, fmpz

from kmoracle import checker
from kmoracle.arithmetic import balls, matching
from kmoracle.arithmetic.errors import InputError
from kmoracle.arithmetic.notation import to_json
from kmoracle.arithmetic.rational import to_fraction
from kmoracle.arithmetic.scalars import Real, Scalar, is_float64
from kmoracle.bounds import entrywise, landing, rank_bound, reduction, witness
from kmoracle.bounds.discs import Disc
from kmoracle.bounds.entrywise import EntrywiseBound
from kmoracle.bounds.loop import Loop, binary_order, largest_order
from kmoracle.bounds.rank_bound import RankBound
from kmoracle.bounds.roots import Root, enclose_roots
from kmoracle.bounds.witness import Witness
from kmoracle.problem import problem_json
from kmoracle.problem.request import cut_numbers
from kmoracle.search.backward_error import BackwardError
from kmoracle.verdict import obstacles
from kmoracle.verdict.evidence import Evidence
from kmoracle.verdict.judge import verify
from kmoracle.verdict.report import Report, Verdict

FORMAT = 2
_MARGIN = 1.01  # between a figure and what the certificate claims, as the checker rounds too


class NoCertificateError(InputError):
    """This verdict has no certificate. The message says why."""


def certificate(report: Report) -> dict[str, Any]:
    """The certificate of a ``pass``, ``fail`` or ``ill-conditioned`` verdict, as a JSON object.

    It has been through the checker before it is returned.
    """
    if report.verdict == Verdict.UNDECIDED:
        raise NoCertificateError("an undecided verdict has no certificate")
    if report.codes[0] == "chains":
        raise NoCertificateError("a certificate covers the gain, not a given X and Lambda")
    if report.problem.n > checker.MAX_STATES:
        raise NoCertificateError(f"a certificate may have at most {checker.MAX_STATES} states")
    name = report.problem.about.get("name")
    problem = report.problem.replace(about={"name": name} if isinstance(name, str) else {})
    if problem.region or problem.keep is not None:
        problem = problem.replace(time=report.time)
    data = {k: v for k, v in problem_json.to_dict(problem).items() if k != "eigenvectors"}
    verdict, irrational = report.verdict, bool(cut_numbers(problem))
    if report._evidence is None or irrational:
        report = verify(problem_json.from_dict(data))
    modes = {}
    if problem.keep is not None:
        plant = reduction.as_state_feedback(problem.without_gain()).A
        modes["modes"] = _modes(reduction.plant_modes(plant))
    for bits in (96, 384, 1536, 6144):
        result = {"format": FORMAT, "kind": "kmverify certificate", "verdict": verdict.value}
        witnesses = _witnesses(report, report._evidence, bits) if report._evidence else {}
        result |= {**_figures(report, witnesses), "problem": data, "witnesses": witnesses | modes}
        try:
            checker.check(result)
        except checker.Refused as error:
            complaint = str(error)
        except checker.Malformed as error:
            raise NoCertificateError(
                f"this problem is too large for a certificate: {error}"
            ) from None
        else:
            return result
    if irrational:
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


def _figures(report: Report, witnesses: dict[str, Any]) -> dict[str, Any]:
    if report._evidence is None or report.margins:
        return {}
    eta = {}
    if report.backward_error.lower < np.inf:
        eta["lower"] = balls.round_down(report.backward_error.lower) / _MARGIN
    if report.backward_error.upper * _MARGIN < np.inf:
        eta["upper"] = balls.round_up(report.backward_error.upper) * _MARGIN
    figures = {"backward_error": eta}
    if "entrywise" in witnesses:
        figures["entrywise_error"] = {"lower": report.entrywise_error.lower / _MARGIN}
    if report.exact or "roots" in witnesses:
        rows = (row.error.upper + abs(1e-22 * row.achieved) for row in report.poles)
        if (error := 0.0 if report.exact else max(rows) * _MARGIN) < np.inf:
            figures["pole_error"] = {"upper": error}
    return figures


def _witnesses(report: Report, evidence: Evidence, bits: int) -> dict[str, Any]:
    if report.exact and report.verdict == Verdict.PASS:
        return {}
    problem, loop = evidence.problem, evidence.loop
    if problem.region:
        return {"roots": {"discs": _discs(loop.charpoly, bits)[0]}}
    found = _bounds(evidence.fit)
    if loop.charpoly != loop.target:
        found["roots"] = _roots(loop.charpoly, evidence.slots, bits)
    if evidence.landing.lands is False and evidence.reach.fixed is not None:
        slots = obstacles.rounding_slots(problem, loop.A)
        found["fixed"] = _roots(evidence.reach.fixed.charpoly(), slots, bits)
    if "entrywise" in report.codes and evidence.entrywise:
        found["entrywise"] = _entrywise(loop, evidence.entrywise, bits)
    repeated = any(sum(sizes) > 1 for sizes in (problem.blocks or {}).values())
    if (evidence.landing.lands and repeated) or "backward-error" in report.codes:
        fit, comparison = evidence.block_fit, evidence.comparison
        found["blocks"] = _bounds(fit) if evidence.balance else {}
        if comparison and comparison.witness:
            found["blocks"]["rival"] = _nearby(comparison.witness)
        elif comparison:
            if near := vars(fit).get("nearby_gain"):  # if the comparison had to look for one
                change = [[_spell(to_fraction(x)) for x in row] for row in near.G.tolist()]
                found["blocks"]["gain"] = {"change": change, "upper": _nearby(near.rest)}
            found["blocks"]["exclusions"] = [
                _rank(fit.loop, x, bits) for x in comparison.exclusions
            ]
    return found


def _entrywise(loop: Loop, proof: EntrywiseBound, bits: int) -> dict[str, Any]:
    with balls.precision(2 * proof.bits + bits):
        inverse = entrywise.pencil(loop).at(proof.point).inv()
        # What is zero but for the noise of the elimination would only make the numbers long.
        inverse = acb_mat(
            [[0 if x.contains(0) else x.mid() for x in row] for row in inverse.tolist()]
        )
    with balls.precision(bits):
        rows = _matrix(inverse * arb(1))
    return {
        "point": to_json(proof.point),
        "inverse": rows,
        "vector": [*map(_spell, proof.vector)],
        "direction": to_json(proof.direction),
    }


def _bounds(fit: BackwardError) -> dict[str, Any]:
    found = {"upper": _nearby(fit.witness)} if fit.witness else {}
    if fit.rank:
        found["rank"] = _rank(fit.loop, fit.rank, 96)
    if proof := fit.determinant:
        with balls.precision(2 * proof.bits):
            shift = acb_mat(balls.identity(fit.loop.n)) * balls.point(proof.point)
            inverse = _inverse(acb_mat(arb_mat(fit.loop.M)) - shift)
        found["determinant"] = {"point": to_json(proof.point), "inverse": inverse}
    return found


def _spell(x: Real) -> str:
    top, bottom = x.as_integer_ratio()
    return f"{fmpz(top)}/{fmpz(bottom)}" if bottom > 1 else str(fmpz(top))


def _number(z: arb | acb) -> int | float | str:
    """A midpoint, exactly. Fractions are shorter than the decimals of such numbers."""
    real, imag = balls.midpoint(z.real), balls.midpoint(z.imag)
    if imag:
        return f"{_spell(real)}{'+' if imag > 0 else ''}{_spell(imag)}j"
    return (float(real) or 0) if is_float64(real) else _spell(real)


def _matrix(M: arb_mat | acb_mat) -> list[list[Any]]:
    return [[_number(z) for z in row] for row in M.tolist()]


def _inverse(Z: arb_mat | acb_mat, spare: int = 36) -> list[list[Any]]:
    """An approximate inverse, with only the bits that the condition of Z calls for."""
    bits = spare + binary_order(balls.upper(balls.norm(Z) * balls.norm(Z.inv().mid())))
    with balls.precision(2 * bits):
        inverse = Z.mid().inv().mid()
    with balls.precision(bits):
        return _matrix(inverse * arb(1))


def _nearby(proof: Witness) -> dict[str, Any]:
    steps = witness.steps_of(proof.structure)
    above = _matrix(proof.above)
    for _, span in witness.spans(steps):
        for i in span:
            above[i][: span.stop] = [0] * span.stop
    with balls.precision(2 * proof.bits):
        inverse = _inverse(proof.V)
    listed = [[to_json(pole), width] for pole, width in steps]
    return {"steps": listed, "V": _matrix(proof.V), "above": above, "inverse": inverse}


def _rank(loop: Loop, proof: RankBound, bits: int) -> dict[str, Any]:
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
            "inverse": _inverse(Z, bits - 60),
        }


def _modes(modes: list[tuple[Scalar, Root]]) -> list[dict[str, Any]]:
    """A disc about each value that stands for a mode of the plant."""
    discs, exact = [], {value: root.exact is not None for value, root in modes}
    for value, count in Counter(value for value, _ in modes).items():
        radius = 0 if exact[value] else Fraction(2) ** ((largest_order([value]) or 0) - 360)
        discs.append({"centre": to_json(value), "radius": _spell(radius), "count": count})
    return discs


def _discs(polynomial: fmpq_poly, bits: int) -> tuple[list[dict[str, Any]], list[Root]]:
    discs, roots = [], []
    with balls.precision(bits + 16):
        located = enclose_roots(polynomial, factor=True)
        if any(
            root.blurred for root in located
        ):  # a cluster's disc may cover another factor's root
            located = enclose_roots(polynomial, factor=False)
        counts = Counter(map(id, located))
        for root in {id(root): root for root in located}.values():
            if root.exact is not None:
                disc = {"centre": to_json(root.exact), "radius": 0}
            else:
                radius: Real = Fraction(2) ** (binary_order(balls.upper(abs(root.ball))) - bits)
                if root.blurred:
                    radius = max(radius, 8 * len(located) * balls.upper(root.ball.rad()))
                disc = {"centre": _number(root.ball * arb(1)), "radius": _spell(radius)}
            discs.append({**disc, "count": counts[id(root)]})
            roots += [root] * counts[id(root)]
    return discs, roots


def _roots(polynomial: fmpq_poly, slots: list[Disc], bits: int) -> dict[str, Any]:
    """Discs around the roots, and a matching to the poles or a set of roots that allows none."""
    discs, roots = _discs(polynomial, bits)
    with balls.precision(bits + 16):
        table = landing.tabulate(roots, slots)
    lands = matching.exists(table.surely_inside)
    allowed = table.surely_inside if lands else np.ones_like(table.surely_inside)
    allowed = allowed & (table.high <= matching.bottleneck(np.where(allowed, table.high, np.inf)))
    found = {"discs": discs, "matching": matching.natural(table.high, allowed).tolist()}
    # With tol = 0 a miss needs no such set: the two polynomials differ.
    if (slots[0].tol or len(roots) < len(slots)) and not matching.exists(table.maybe_inside):
        found["crowded"] = matching.crowded_rows(table.maybe_inside)
    return found
