"""What is raised for bad input and for requests that no gain can meet."""

from typing import Any


class InputError(ValueError):
    """The input is malformed or asks for the impossible. The message names the cause."""


class InadmissibleError(InputError):
    """No gain gives the requested Jordan blocks. ``suggestion`` holds blocks that one does."""

    def __init__(self, message: str, suggestion: dict[Any, list[int]] | None = None) -> None:
        super().__init__(message)
        self.suggestion = suggestion


class UnreachableError(InputError):
    """The request moves modes that feedback cannot move. ``fixed_modes`` lists all such modes."""

    def __init__(self, message: str, fixed_modes: tuple[complex, ...] = ()) -> None:
        super().__init__(message)
        self.fixed_modes = fixed_modes
