"""What may stand in a precondition, a postcondition and an invariant."""

from collections.abc import Collection, Iterator
from enum import StrEnum

from petit_replay.apostl import syntax as ast
from petit_replay.apostl.habits import CONSTANTS
from petit_replay.apostl.matching import matches
from petit_replay.apostl.parser import FormulaError
from petit_replay.apostl.values import Unknown
from petit_replay.text import did_you_mean

SUBTRACTION_HINT = " To subtract, put spaces around the minus."


class Moment(StrEnum):
    BEFORE = "a precondition"
    AFTER_READ = "the postcondition of a read"
    AFTER_WRITE = "a postcondition"
    ALWAYS = "an invariant"


def violations(node: ast.Node, moment: Moment, names: Collection[str]) -> Iterator[FormulaError]:
    """`names` are those that the operation binds."""
    match node:
        case ast.Quantified() | ast.Sum() | ast.Count():
            yield from violations(node.collection, moment, names)
            yield from violations(node.body, moment, {*names, node.variable})
            return
        case ast.Name(name, offset) if name not in names:
            sources = "a quantified variable"
            if moment is not Moment.ALWAYS:
                sources += ", a parameter, a field of the request body or an assigned id"
            hint = SUBTRACTION_HINT if name.partition("-")[0] in names else did_you_mean(name, names)
            hint = f" Write '{CONSTANTS[name]}'." if name in CONSTANTS else hint
            yield FormulaError(f"'{name}' is unbound: expected {sources}.{hint}", offset)
        case ast.Comparison(_, "matches", ast.Literal(pattern), offset):
            try:
                matches("", pattern)
            except Unknown as unusable:
                yield FormulaError(str(unusable), offset)
        case ast.Previous(_, offset) if moment in (Moment.BEFORE, Moment.ALWAYS):
            yield FormulaError(f"previous(...) cannot stand in {moment}: there is no earlier state", offset)
        case ast.Seen(_, offset) if moment is not Moment.AFTER_WRITE:
            yield FormulaError(f"seen(...) cannot stand in {moment}: it is about the reads before a write", offset)
        case ast.Read(_, None, _, offset) if moment is Moment.ALWAYS:
            yield FormulaError(f"'this' cannot stand in {moment}, which belongs to no operation", offset)
        case ast.Read(part, None, _, offset) if moment is Moment.BEFORE and not part.startswith("request_"):
            yield FormulaError(f"{part}(this) cannot stand in {moment}: there is no response yet", offset)
    for child in ast.children(node):
        yield from violations(child, moment, names)
