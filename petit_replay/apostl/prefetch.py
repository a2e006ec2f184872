"""Making the reads that `previous` will ask for, while the state before the step is still there."""

from collections.abc import Callable
from contextlib import suppress

from petit_replay.apostl import syntax as ast
from petit_replay.apostl.evaluate import Compiler, count_iteration
from petit_replay.apostl.rounds import Deferred
from petit_replay.apostl.scope import Scope
from petit_replay.apostl.values import TooMuchWork, Unknown

Fetch = Callable[[Scope], object]


def prefetcher(formula: ast.Formula, samples: bool = False) -> Fetch:
    """Which branches will matter depends on the response, so every branch is visited."""
    fetches = _fetches(formula, Compiler(before=True, samples=samples))

    def fetch(scope: Scope) -> None:
        with suppress(TooMuchWork):
            _run(fetches, scope)
        scope.reset()

    return fetch


def _run(fetches: list[Fetch], scope: Scope) -> None:
    for fetch in fetches:
        try:
            fetch(scope)
        except TooMuchWork:
            raise
        except (Unknown, Deferred):
            continue


def _fetches(node: ast.Node, compiler: Compiler, is_earlier: bool = False) -> list[Fetch]:
    if is_earlier and isinstance(node, ast.Read | ast.Seen):
        # Each read by itself: a calculation stops at its first operand that is unknown.
        return [compiler.term(node)]
    if is_earlier and isinstance(node, ast.Applied) and node.function in ("first_pages", "available"):
        return [compiler.term(node)]
    is_earlier = is_earlier or isinstance(node, ast.Previous)
    if not isinstance(node, ast.Binder):
        return [fetch for child in ast.children(node) for fetch in _fetches(child, compiler, is_earlier)]
    outer = _fetches(node.collection, compiler, is_earlier)
    inner = _fetches(node.body, compiler.binding(node.variable), is_earlier)
    collection = compiler.term(node.collection)

    def each(scope: Scope) -> None:
        shadowed = scope.variables.get(node.variable)
        try:
            items = collection(scope)
        except Unknown:
            items = None
        # With no elements known yet, reads that do not depend on the variable are still needed.
        for item in items if isinstance(items, list) and items else [None]:
            count_iteration(scope)
            scope.variables[node.variable] = item
            _run(inner, scope)
        scope.variables[node.variable] = shadowed

    return [*outer, each] if inner else outer
