"""The comparisons that decide a formula, with where each value came from. They are put into words elsewhere."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import Any, NamedTuple

from petit_replay.apostl import syntax as ast
from petit_replay.apostl.evaluate import Compiler
from petit_replay.apostl.printer import show
from petit_replay.apostl.scope import Scope
from petit_replay.apostl.values import ABSENT, as_json

_MOST_CANDIDATES = 200


class Origin(Enum):
    """In the order in which they happen."""

    CONSTANT = auto()
    NAMED = auto()
    """A parameter, a new id, or what is known of another request."""
    SENT = auto()
    READ_BEFORE = auto()
    ANSWER = auto()
    READ = auto()
    CALCULATED = auto()


@dataclass(frozen=True, slots=True)
class Side:
    origin: Origin
    value: Any = ABSENT
    url: str = ""
    path: tuple[str, ...] = ()
    """The fields that lead to it from its body, or from its row."""
    status: int = 0
    """Of the GET that it comes from."""
    is_status: bool = False
    is_paged: bool = False
    """It comes from several pages of that GET."""
    row: Any = ABSENT
    """The member of a list in which it lies."""
    position: int | None = None
    """In a pair of neighbouring rows."""
    is_count: bool = False
    counted: Any = ABSENT
    """What was counted, if it was not every member."""


class Ground(NamedTuple):
    left: Side
    operator: str
    right: Side
    truth: bool


class Tracer:
    """It asks only for what evaluating the formula asked for, so it sends no request."""

    def __init__(self, compiler: Compiler, scope: Scope, bound: dict[str, Side] | None = None) -> None:
        self._compiler, self._scope, self._bound = compiler, scope, bound or {}

    def grounds(self, node: ast.Formula, truth: bool = False) -> Iterator[Ground]:
        match node:
            case ast.Not(operand):
                yield from self.grounds(operand, not truth)
            case ast.Implies(premise, conclusion):
                yield from self.grounds(
                    ast.Junction("||", (ast.Not(premise), conclusion)) if truth else conclusion, truth
                )
            case ast.Junction(operator, operands):
                for operand in operands:
                    if self._truth(operand) is truth:
                        yield from self.grounds(operand, truth)
                        if truth == (operator == "||"):
                            break
            case ast.Comparison():
                yield from self._compared(node, truth)
            case ast.Quantified() if truth == (node.quantifier == "exists"):
                yield from self._witness(node, truth)
            case ast.Quantified() if not truth:
                yield from self._nearest_miss(node)

    def is_exercised(self, node: ast.Formula) -> bool:
        """Whether a true formula demanded anything: one whose premise is false holds of every service."""
        match node:
            case ast.Implies(premise, conclusion):
                return self._truth(premise) is True and self.is_exercised(conclusion)
            case ast.Junction("&&", operands):
                return any(map(self.is_exercised, operands))
            case ast.Quantified("for"):
                return any(inner.is_exercised(node.body) for inner in self._each(node))
        return True

    def _truth(self, node: ast.Formula) -> object:
        return self._compiler.formula(node)(self._scope)

    def _compared(self, node: ast.Comparison, truth: bool) -> Iterator[Ground]:
        if (values := self._compiler.sides(node)(self._scope)) is None:
            return
        left, right = map(self._operand, (node.left, node.right), values)
        choices = (
            map(self._side, node.right.items) if node.operator == "in" and isinstance(node.right, ast.Items) else ()
        )
        if other := next((each for each in choices if each.origin is not Origin.CONSTANT), None):
            yield Ground(left, "==", other, truth)
        elif node.operator == "!=":
            yield Ground(left, "==", right, not truth)
        else:
            yield Ground(left, node.operator, right, truth)

    def _operand(self, term: ast.Term, value: Any) -> Side:
        """A time as it was written, not in seconds."""
        if isinstance(term, ast.Applied) and term.function == "time":
            return self._side(term.argument)
        return replace(self._source(term), value=as_json(value))

    def _each(self, node: ast.Binder) -> Iterator["Tracer"]:
        members = self._side(node.collection)
        with self._restoring(node.variable):
            for item in members.value if isinstance(members.value, list) else ():
                self._scope.variables[node.variable] = item
                bound = self._bound | {node.variable: _member(members, item)}
                yield Tracer(self._compiler.binding(node.variable), self._scope, bound)

    @contextmanager
    def _restoring(self, variable: str) -> Iterator[None]:
        shadowed = self._scope.variables.get(variable)
        try:
            yield
        finally:
            self._scope.variables[variable] = shadowed

    def _witness(self, node: ast.Quantified, truth: bool) -> Iterator[Ground]:
        body = self._compiler.binding(node.variable).formula(node.body)
        for inner in self._each(node):
            if body(self._scope) is truth:
                yield from inner.grounds(node.body, truth)
                return

    def _nearest_miss(self, node: ast.Quantified) -> Iterator[Ground]:
        """No member fits. Either one met the first conditions, or what the first one looks for is not there."""
        conditions = (
            node.body.operands if isinstance(node.body, ast.Junction) and node.body.operator == "&&" else (node.body,)
        )
        is_met = self._compiler.binding(node.variable).formula(conditions[0])
        for inner, _ in zip(self._each(node), range(_MOST_CANDIDATES if conditions[1:] else 0), strict=False):
            if is_met(self._scope) is True:
                yield from inner.grounds(node.body)
                return
        members = self._side(node.collection)
        if sought := _sought(conditions[0], node.variable):
            yield Ground(self._side(sought), "in", members, False)
        else:
            yield Ground(members, "==", Side(Origin.CONSTANT), False)

    def _side(self, node: ast.Term) -> Side:
        return replace(self._source(node), value=self._value(node))

    def _value(self, node: ast.Term) -> Any:
        return self._compiler.term(node)(self._scope)

    def _source(self, node: ast.Term) -> Side:
        match node:
            case ast.Literal() | ast.Items(()):
                return Side(Origin.CONSTANT)
            case ast.Items(items):
                first = self._source(items[0])
                return replace(first, path=()) if items[1:] and first.row is not ABSENT else first
            case ast.Name(name):
                return self._bound.get(name) or Side(Origin.NAMED, path=(name,))
            case ast.Read():
                return self._read(node)
            case ast.Seen():
                return Side(Origin.NAMED)
            case ast.Previous(term):
                return Tracer(replace(self._compiler, before=True), self._scope, self._bound)._source(term)
            case ast.Field(base, name):
                return self._selected(base, name)
            case ast.Index(base, index):
                return self._selected(base, self._value(index))
            case ast.Applied("first_pages", base):
                return replace(self._source(base), is_paged=True)
            case ast.Pick(base):
                return self._source(base)
            case ast.Applied(function, base) if function != "sum":
                return self._source(base)
            case ast.Count(variable, collection, body) if sought := _sought(body, variable):
                return replace(self._source(collection), is_count=True, counted=self._value(sought))
        return Side(Origin.CALCULATED, path=(self._label(node) if isinstance(node, ast.Arithmetic) else show(node),))

    def _label(self, node: ast.Term, is_inner: bool = False) -> str:
        """A calculation by the bare names of its operands."""
        if isinstance(node, ast.Arithmetic):
            text = f"{self._label(node.left, True)} {node.operator} {self._label(node.right, True)}"
            return f"({text})" if is_inner else text
        side = self._source(node)
        if side.is_count:
            return "the number of rows"
        return f"{'previous ' * (side.origin is Origin.READ_BEFORE)}{side.path[-1]}" if side.path else show(node)

    def _read(self, node: ast.Read) -> Side:
        if node.part in ("request_body", "request_query"):
            return Side(Origin.SENT if node.part == "request_body" else Origin.NAMED)
        origin = Origin.ANSWER if not node.url else Origin.READ_BEFORE if self._compiler.before else Origin.READ
        url = self._compiler.url(node.url)(self._scope) if node.url else ""
        status = self._value(replace(node, part="response_code")) if url else 0
        path = (node.header,) if node.header else ()
        return Side(origin, url=url, path=path, status=status, is_status=node.part == "response_code")

    def _selected(self, base: ast.Term, key: Any) -> Side:
        outer = self._side(base)
        if isinstance(key, str):
            is_length = key == "length" and isinstance(outer.value, list)
            return replace(outer, is_count=True) if is_length else replace(outer, path=(*outer.path, key))
        if isinstance(outer.value, list) and type(key) is int and -len(outer.value) <= key < len(outer.value):
            return replace(_member(outer, outer.value[key]), position=key if len(outer.value) == 2 else None)
        return outer


def _member(members: Side, item: Any) -> Side:
    if isinstance(item, list) or members.origin in (Origin.CONSTANT, Origin.NAMED):
        return members
    return replace(members, row=item, path=() if isinstance(item, dict) else members.path)


def _sought(condition: ast.Formula, variable: str) -> ast.Term | None:
    """In `s.id == x`, the `x`."""
    if not isinstance(condition, ast.Comparison) or condition.operator not in ("==", "keeps", "contains"):
        return None
    free = [side for side in (condition.left, condition.right) if ast.Name(variable) not in ast.walk(side)]
    return free[0] if len(free) == 1 else None
