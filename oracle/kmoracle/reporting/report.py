"""The report that a user holds: a judgement that can show itself."""

from flint import acb_mat

from kmoracle.reporting import headline, render
from kmoracle.reporting.figures import Figures
from kmoracle.reporting.judgement import Judgement


class Report(Judgement):
    """A verdict with its proven figures. It is true only if the verdict is ``pass``.

    Attributes
    ----------
    verdict : Verdict
    reasons : tuple of str
        Why, the deciding reason first. ``codes`` names each one for programs.
    headline : str
        The first line of the printed report. It leads with instability, whatever the verdict.
    notes, warnings : tuple of str
        What else a reader should know. The warnings are among the notes.
    pole_error, backward_error : Bounds
    entrywise_error : Bounds
        For a miss, a lower bound on the relative change of the entries that would mend it.
    time : str or None
        The time domain that was used; None if the poles are stable in neither.
    stable : bool or None
        Whether the closed loop is proven stable in that domain, or proven not to be.
    blocks : dict
        ``{pole: [sizes, largest first]}``, conjugates included. It is empty if the closed loop was
        not found near any matrix with the requested poles.
    exact : bool
        Whether the closed loop has the requested poles, and these blocks, exactly.
    poles : tuple of PoleRow
    eigenvalues : tuple of complex
        Those of the closed loop, rounded.
    margins : dict
        For a region, bounds on how far the worst pole is within its ``decay``, ``damping`` and
        ``disc``. A negative margin is a broken limit. In discrete time the decay's is per sample.
    chains : Chains or None
        Rebuilt by the oracle on first use.
    exact_chains : JordanChains or None
        If ``exact``, the chains as sympy matrices.
    supplied_chains : Chains or None
        The figures for an X and Λ that the caller handed in.
    """

    @property
    def headline(self) -> str:
        return headline.lines(self)[0]

    def __repr__(self) -> str:
        return render.text(self)

    def _repr_html_(self) -> str:
        return render.html(self)


def precise_basis(report: Report) -> tuple[acb_mat, acb_mat, int] | None:
    """The report's X and Λ as balls, and their bits, for estimates beyond the reach of float64."""
    if isinstance(report._figures, Figures):
        return report._figures.precise_basis()
    return None
