"""The result of `mutate`, for a terminal and as JSON."""

import math
from itertools import groupby
from typing import Any

import msgspec

from petit_replay import __version__
from petit_replay.report.console import painted, say
from petit_replay.report.events import Mutation
from petit_replay.text import count, printable


def mutation_data(mutation: Mutation) -> dict[str, Any]:
    summary = {name.replace(" ", "_"): len(mutation.having(name)) for name in ("caught", "missed", "left out")}
    return {
        "version": __version__,
        **msgspec.structs.asdict(mutation.info),
        "score": round(mutation.score, 2),
        "summary": summary,
        "kinds": mutation.kinds,
        "faults": mutation.mutants,
        "untested": mutation.untested,
    }


def print_mutation(mutation: Mutation) -> None:
    lines = []
    for operation, group in groupby(mutation.mutants, key=lambda mutant: mutant.operation):
        mutants = list(group)
        lines += ["", printable(operation)]
        if caught := [mutant.kind for mutant in mutants if mutant.result == "caught"]:
            lines.append(f"  {painted('CAUGHT')}  {', '.join(caught)}")
        for mutant in (each for each in mutants if each.result == "missed"):
            remedy = (
                f"add {mutant.contract}"
                if mutant.contract
                else "no inferred contract catches it; it needs a written one"
            )
            lines += [f"  {painted('MISSED')}  {printable(mutant.fault)}", f"          {printable(remedy)}"]
    lines.append("")
    if left_out := mutation.having("left out"):
        lines.append(
            printable(f"Left out, as nothing observable changed: {', '.join(each.fault for each in left_out)}")
        )
    if mutation.untested:
        lines.append(
            printable(
                f"Not scored, as the tests skip them or never get them to succeed: {', '.join(mutation.untested)}"
            )
        )
    score = math.floor(mutation.score * 10) / 10  # Rounded down, so that a miss never shows as 100%.
    say(*lines, f"Score: {score:g}% ({len(mutation.having('caught'))} of {count(mutation.scored, 'fault')} caught)")
