"""`--report-junit`: one test case for each operation, so that its name is the same from run to run."""

from typing import BinaryIO
from xml.etree.ElementTree import Element, ElementTree, SubElement, indent

from petit_replay.report.events import OperationTotals
from petit_replay.report.findings import gone_line, headline
from petit_replay.report.harm import harm_lines
from petit_replay.report.outcome import Outcome
from petit_replay.report.wording import operation_details, shortfall, verdict_line, why_unverified
from petit_replay.text import printable, printable_lines


def _case(suite: Element, totals: OperationTotals, strict: bool) -> None:
    case = SubElement(
        suite,
        "testcase",
        name=printable(totals.operation),
        classname=printable(totals.api),
        time=f"{totals.seconds:.3f}",
    )
    details = operation_details(totals)
    if totals.fails(strict):
        first = min(totals.examples, key=lambda step: (step.verdict == "NOT OK") == totals.is_known_to_fail)
        own = [each for cause in totals.findings for each in cause.symptoms if each.operation == totals.operation]
        new = next((each.sentence for each in own if not each.is_known), None)
        message = printable(new or first.reason or first.warnings[0])
        SubElement(case, "failure", message=message, type=first.verdict).text = details
        return
    if totals.is_known_to_fail:
        SubElement(case, "skipped", message=f"KNOWN: {headline(totals.findings[0])}")
    elif totals.verdict != "OK":
        SubElement(case, "skipped", message=f"{totals.verdict}: {shortfall(totals)}")
    if details:
        SubElement(case, "system-out").text = details


def _whole_run(suite: Element, outcome: Outcome) -> None:
    """It has a test case only if the run fails for a reason that belongs to no one operation."""
    conclusion = verdict_line(outcome)
    SubElement(SubElement(suite, "properties"), "property", name="conclusion", value=conclusion)
    error = outcome.error or "\n".join(outcome.tally.notes if outcome.strict else ())
    failure = harm_lines([each for each in outcome.harm if each.is_fault or outcome.strict])
    if outcome.verified_too_few:
        unverified = [each for each in outcome.tally.writes if not each.verified]
        failure += [conclusion, *(f"  {printable(each.operation)}: {why_unverified(each)}" for each in unverified)]
    if error or failure:
        case = SubElement(suite, "testcase", name="the run", classname="petit-replay", time="0")
        kind, text = ("error", printable_lines(error)) if error else ("failure", "\n".join(failure))
        SubElement(case, kind, message=text.partition("\n")[0], type=kind).text = text
    SubElement(suite, "system-out").text = "\n".join(
        [*harm_lines(outcome.harm), *(f"Gone: {gone_line(each)}" for each in outcome.gone), conclusion]
    )


def write_junit(outcome: Outcome, file: BinaryIO) -> None:
    root = Element("testsuites", name="petit-replay")
    suites: dict[str, Element] = {}
    for totals in outcome.tally.operations.values():
        if totals.api not in suites:
            suites[totals.api] = SubElement(root, "testsuite", name=printable(totals.api))
        _case(suites[totals.api], totals, outcome.strict)
    _whole_run(SubElement(root, "testsuite", name="petit-replay"), outcome)
    for element in (*root, root):
        tags = {"tests": "testcase", "failures": "failure", "errors": "error"} | (
            {} if element is root else {"skipped": "skipped"}
        )
        element.attrib |= {name: str(len(element.findall(f".//{tag}"))) for name, tag in tags.items()}
        element.set("time", f"{sum(float(case.get('time', 0)) for case in element.iter('testcase')):.3f}")
    indent(root)
    ElementTree(root).write(file, encoding="utf-8", xml_declaration=True)
