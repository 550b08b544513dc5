"""Rechecks a certificate with the standard library's exact arithmetic, and nothing else.

This folder stands alone: it imports nothing from the project, does no search, and takes no number
on trust. docs/certificates.md gives the format and the argument behind each step.
"""

from .reading import MAX_STATES, Malformed, Refused
from .rules import check

__all__ = ["MAX_STATES", "Malformed", "Refused", "check"]
