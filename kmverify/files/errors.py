"""The kinds of bad input that a caller treats in a way of its own."""

from typing import TYPE_CHECKING

from kmoracle import InputError

if TYPE_CHECKING:  # the checker reads its files without the rest of the oracle
    from kmoracle import Problem


class LimitError(InputError):
    """The input passes a limit on size, so there is no use in trying another way to read it."""


class MissingPartsError(InputError):
    """The problem lacks the parts that ``missing`` names, such as A or poles."""

    def __init__(self, message: str, missing: tuple[str, ...] = ()) -> None:
        super().__init__(message)
        self.missing = missing


class ReducedObserverError(InputError):
    """The gain and the poles are those of a reduced-order observer.

    ``reduced`` is that observer's own problem, if the outputs are some of the states.
    """

    def __init__(self, message: str, reduced: "Problem | None" = None) -> None:
        super().__init__(message)
        self.reduced = reduced
