"""An audit as JUnit XML."""

from collections import Counter
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

from kmverify.auditing.reports import checks
from kmverify.auditing.results import Results, SubjectAudit

_TAGS = {"failed": "failure", "known": "skipped", "skipped": "skipped"}


def render(audit: Results) -> str:
    root = Element("testsuites", name="kmverify audit")
    root.extend(_suite(audit, subject) for subject in audit.subjects)
    ElementTree.indent(root)
    text = ElementTree.tostring(root, "unicode")
    # XML cannot hold control characters even when escaped, and a path may have them.
    legal = "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in text)
    return f'<?xml version="1.0" encoding="utf-8"?>\n{legal}\n'


def _suite(audit: Results, subject: SubjectAudit) -> Element:
    suite = Element("testsuite", name=subject.name)
    tags = Counter[str]()
    properties = SubElement(suite, "properties")
    for name, value in {"version": subject.version, "seed": audit.seed, **subject.counts}.items():
        SubElement(properties, "property", name=name, value=str(value))
    for name in checks.NAMES:
        check = checks.check(subject, name)
        test = SubElement(suite, "testcase", classname=subject.name, name=name)
        if tag := _TAGS.get(check.status):
            SubElement(test, tag, message=check.message).text = check.details
            tags[tag] += 1
    notes = [f"stale in the baseline: {change}" for change in subject.stale]
    notes += [f"rejudged: {change}" for change in subject.rejudged]
    if notes:
        SubElement(suite, "system-out").text = "\n".join(notes)
    totals = {"tests": len(checks.NAMES), "failures": tags["failure"], "skipped": tags["skipped"]}
    suite.attrib.update({key: str(value) for key, value in totals.items()}, errors="0")
    return suite
