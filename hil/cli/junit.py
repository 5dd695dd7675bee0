"""Verdicts as JUnit XML, which CI systems read."""

import re
from pathlib import Path
from xml.etree import ElementTree

from hil.files import check_writable, write_bytes
from hil.measure.limits import limit_in_words
from hil.measure.report import Report

_ROOT = "hil-sdr"
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
Cases = dict[str, dict[str, str | None]]  # by subject and check: why it failed, or None


def check_junit(path: Path | None) -> None:
    """An earlier run's file is removed, lest its verdicts outlive a run that breaks. No other is touched."""
    if path:
        check_writable(path, force=path.is_file() and _ours(path), remedy="choose another name for --junit")
        path.unlink(missing_ok=True)


def _ours(path: Path) -> bool:
    with path.open("rb") as file:
        return f'<testsuites name="{_ROOT}"'.encode() in file.read(200)


def verdicts(report: Report | None, failure: str | None) -> dict[str, str | None]:
    limits = (report and report["limits"]) or []
    return {
        "measured": failure,
        **{one["name"]: None if one["passed"] else limit_in_words(one) for one in limits},
    }


def write_junit(path: Path | None, cases: Cases) -> None:
    if path is None:
        return
    check_junit(path)  # the run itself may have made a file of that name
    root = ElementTree.Element("testsuites", name=_ROOT)
    for subject, checks in cases.items():
        name, failures = _NOT_XML.sub("?", subject), sum(map(bool, checks.values()))
        suite = ElementTree.SubElement(
            root, "testsuite", name=name, tests=str(len(checks)), failures=str(failures)
        )
        for check, failure in checks.items():
            case = ElementTree.SubElement(suite, "testcase", classname=name, name=check)
            if failure:
                ElementTree.SubElement(case, "failure", message=_NOT_XML.sub("?", failure))
    ElementTree.indent(root)
    write_bytes(path, ElementTree.tostring(root, "utf-8", xml_declaration=True))
