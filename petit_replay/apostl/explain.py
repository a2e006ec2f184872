"""Why a formula is false: the values compared, their differences, a quantifier's counterexample."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

from petit_replay.apostl import syntax as ast
from petit_replay.apostl.compare import Difference, differences
from petit_replay.apostl.evaluate import Compiler
from petit_replay.apostl.grounds import Ground, Tracer
from petit_replay.apostl.printer import show
from petit_replay.apostl.scope import Scope
from petit_replay.apostl.values import Unknown, as_json

_MOST_DIFFERENCES = 20
_MOST_GROUNDS = 8


@dataclass
class Explanation:
    values: dict[str, Any] = field(default_factory=dict)
    differences: list[Difference] = field(default_factory=list)
    grounds: list[Ground] = field(default_factory=list)


def explain(formula: ast.Formula, compiler: Compiler, scope: Scope) -> Explanation:
    explanation = Explanation()
    with suppress(Unknown):
        _justify(formula, False, compiler, scope, explanation)
    scope.reset()
    with suppress(Unknown, RecursionError):
        for ground in islice(Tracer(compiler, scope).grounds(formula), _MOST_GROUNDS):
            explanation.grounds.append(ground)
    scope.reset()
    return explanation


def _justify(node: ast.Formula, truth: bool, compiler: Compiler, scope: Scope, found: Explanation) -> None:
    """Collect what gives `node` the value `truth`."""
    match node:
        case ast.Not(operand):
            _justify(operand, not truth, compiler, scope, found)
        case ast.Implies(premise, conclusion):
            _justify(
                ast.Junction("||", (ast.Not(premise), conclusion)) if truth else conclusion,
                truth,
                compiler,
                scope,
                found,
            )
        case ast.Junction(_, operands):
            for operand in operands:
                if compiler.formula(operand)(scope) is truth:
                    _justify(operand, truth, compiler, scope, found)
        case ast.Comparison():
            _compared(node, truth, compiler, scope, found)
        case ast.Quantified():
            _witness(node, truth, compiler, scope, found)


def _compared(node: ast.Comparison, truth: bool, compiler: Compiler, scope: Scope, found: Explanation) -> None:
    sides = compiler.sides(node)(scope)
    if sides is None:
        return
    for term, value in zip((node.left, node.right), sides, strict=True):
        if not _is_constant(term):
            found.values[_label(term, compiler, scope)] = as_json(value)
        for operand in _operands(term):
            found.values[_label(operand, compiler, scope)] = as_json(compiler.term(operand)(scope))
    if not truth and node.operator in ("==", "contains", "keeps"):
        places = islice(differences(sides[0], node.operator, sides[1]), _MOST_DIFFERENCES)
        found.differences += [Difference(at, as_json(one), as_json(other)) for at, one, other in places if at]


def _witness(node: ast.Quantified, truth: bool, compiler: Compiler, scope: Scope, found: Explanation) -> None:
    items = compiler.term(node.collection)(scope)
    inner = compiler.binding(node.variable)
    if truth == (node.quantifier == "for"):
        found.values[_label(node.collection, compiler, scope)] = as_json(items)
        bound = {each.variable for each in ast.walk(node) if isinstance(each, ast.Binder)}
        for name in ast.walk(node.body):
            if isinstance(name, ast.Name) and name.name not in bound:
                with suppress(Unknown):
                    found.values[name.name] = as_json(compiler.term(name)(scope))
        return
    body = inner.formula(node.body)
    shadowed = scope.variables.get(node.variable)
    for item in items:
        scope.variables[node.variable] = item
        if body(scope) is truth:
            found.values[f"{'example' if truth else 'counterexample'} {node.variable}"] = as_json(item)
            _justify(node.body, truth, inner, scope, found)
            break
    scope.variables[node.variable] = shadowed


def _operands(term: ast.Term) -> Iterator[ast.Term]:
    """What a calculation started from."""
    for side in (term.left, term.right) if isinstance(term, ast.Arithmetic) else ():
        if isinstance(side, ast.Arithmetic):
            yield from _operands(side)
        elif not _is_constant(side):
            yield side


def _is_constant(term: ast.Term) -> bool:
    return all(isinstance(node, ast.Literal | ast.Items) for node in ast.walk(term))


def _names(url: ast.Url) -> set[str]:
    return {node.name for node in ast.walk(url) if isinstance(node, ast.Name)}


def _label(term: ast.Term, compiler: Compiler, scope: Scope) -> str:
    """The term with its URLs as they were really asked."""
    label = show(term)
    bound = {node.variable for node in ast.walk(term) if isinstance(node, ast.Binder)}
    for node in ast.walk(term):
        if isinstance(node, ast.Read) and node.url and not _names(node.url) & bound:
            with suppress(Unknown):
                label = label.replace(show(node.url), f"GET {compiler.url(node.url)(scope)}")
    return label
