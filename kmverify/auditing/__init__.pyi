# ruff: noqa: I001
from .auditor import Audit as Audit, audit as audit
from .quality import Standing as Standing
from .results import Change as Change, Finding as Finding, SubjectAudit as SubjectAudit
