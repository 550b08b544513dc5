"""Audits of other implementations. docs/audit.md is the manual."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from kmverify.auditing.auditor import Audit as Audit
    from kmverify.auditing.auditor import audit as audit
    from kmverify.auditing.quality import Standing as Standing
    from kmverify.auditing.results import Change as Change
    from kmverify.auditing.results import Finding as Finding
    from kmverify.auditing.results import SubjectAudit as SubjectAudit

__all__ = ["Audit", "Change", "Finding", "Standing", "SubjectAudit", "audit"]

if not TYPE_CHECKING:
    # Lazy, so that a worker imports only the modules that its tasks need.
    def __getattr__(name: str) -> Any:
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        module = "auditor" if name.lower() == "audit" else "results"
        return getattr(import_module(f"{__name__}.{module}"), name)
