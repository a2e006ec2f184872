"""The stage-by-stage trace of the thesis, for `-v` and `--classic`."""

import json
from contextlib import suppress

from petit_replay.report.console import painted, say
from petit_replay.report.events import Finding, Step
from petit_replay.report.outcome import Outcome
from petit_replay.report.tally import sum_counts
from petit_replay.report.wording import finding_lines
from petit_replay.text import printable, shorten

_WIDTH = 44
_RULE = "-" * 60


def _stage(name: str, state: str) -> str:
    return f"  > {name:<{_WIDTH - 4}}:  {painted(state)}"


def _state(findings: list[Finding]) -> str:
    return "NOT OK" if any(each.truth is False for each in findings) else "INCONCLUSIVE" if findings else "OK"


def _checked(name: str, step: Step, *clauses: str) -> list[str]:
    findings = [each for each in step.findings if each.clause in clauses]
    return [_stage(name, _state(findings)), *(f"      {line}" for each in findings for line in finding_lines(each))]


class Trace:
    def __init__(self, with_responses: bool, max_resources: int) -> None:
        self._with_responses, self._max_resources = with_responses, max_resources

    def __call__(self, step: Step) -> None:
        status = step.status or 0
        accepted = 200 <= status < 300
        recycled = "{" in step.operation and not step.operation.startswith("POST")
        lines = [f">>> Testing {printable(step.operation)}{' (set-up)' if step.role == 'setup' else ''}"]
        lines += _checked("Verifying Invariants", step, "x-invariants")
        lines.append(_stage("Recycling Data" if recycled else "Generating Data", "OK"))
        lines += _checked("Verifying Preconditions", step, "x-requires")
        outcome = (
            "OK" if accepted else "FAILED (as expected)" if step.verdict == "OK" else "FAILED (analyse exec. trace)"
        )
        lines.append(_stage("Performing Request", outcome))
        body = step.traffic.response_body if step.traffic else None
        if not accepted:
            lines += [
                "    > Caused by:",
                f"      > Code: {step.status or 'none'}",
                f"      > Message: {printable(shorten(body or step.reason, 300))}",
            ]
        elif body and self._with_responses:
            lines += ["  > Response", *(f"    {printable(line)}" for line in self._body_lines(body))]
        if accepted or any(each.clause == "x-on-refusal" for each in step.findings):
            lines += _checked("Verifying Postconditions", step, "x-ensures", "x-on-refusal")
        say(*lines, f"  {_RULE}", f"  {printable(step.operation):<{_WIDTH - 2}}:  {painted(step.verdict)}", "")

    def _body_lines(self, body: str) -> list[str]:
        with suppress(ValueError, RecursionError):
            return json.dumps(self._cut(json.loads(body)), indent=2, ensure_ascii=False).split("\n")
        return [shorten(body, 2000)]

    def _cut(self, value: object) -> object:
        if isinstance(value, dict):
            return {name: self._cut(item) for name, item in value.items()}
        if not isinstance(value, list):
            return value
        more = len(value) - self._max_resources
        return [*map(self._cut, value[: self._max_resources]), *([f"... {more} more"] if more > 0 else [])]


def print_api_results(outcome: Outcome) -> None:
    operations = [totals for totals in outcome.tally.operations.values() if totals.statuses]
    for api in dict.fromkeys(totals.api for totals in operations):
        counts = sum_counts([totals for totals in operations if totals.api == api])
        rows = (("OK", counts.ok), ("NOT OK", counts.not_ok), ("INCONCLUSIVE", counts.inconclusive))
        say(
            f"  {_RULE}",
            f">>> {printable(api)} API Results:",
            *(f"{name:<{_WIDTH}}:  {number}" for name, number in rows),
            "",
        )
    if operations and outcome.leftovers is not None:
        say(f"{'>>> REVERTING ALL EFFECTS':<{_WIDTH}}:  {painted('NOT OK' if outcome.leftovers else 'OK')}")
