"""The evaluator. A formula is compiled once into closures that give true, false or unknown (Kleene logic)."""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any

from petit_replay import limits
from petit_replay.apostl import syntax as ast
from petit_replay.apostl.arithmetic import amount, calculate
from petit_replay.apostl.compare import OPERATORS
from petit_replay.apostl.functions import FUNCTIONS, whole_list
from petit_replay.apostl.matching import SECONDS_PER_FORMULA, matches
from petit_replay.apostl.printer import show
from petit_replay.apostl.rounds import MOST_WANTED, Deferred
from petit_replay.apostl.samples import Sample, Uncovered, comparing_samples, widened
from petit_replay.apostl.scope import Answer, Scope
from petit_replay.apostl.values import (
    ABSENT,
    Partial,
    PartialList,
    TooMuchWork,
    Unknown,
    pick,
    pick_tree,
    query_of,
    select,
    url_text,
)

Truth = bool | Unknown
Test = Callable[[Scope], Truth]
Getter = Callable[[Scope], Any]


def evaluate(test: Test, scope: Scope) -> Truth:
    try:
        return test(scope)
    except TooMuchWork as stop:
        return stop.with_traceback(None)
    except RecursionError:
        return Unknown("a value is nested too deeply to compare")
    finally:
        scope.reset()


def count_iteration(scope: Scope) -> None:
    scope.iterations += 1
    if scope.iterations > limits.QUANTIFIER_ITERATIONS:
        raise TooMuchWork(f"its quantifiers pass the limit of {limits.QUANTIFIER_ITERATIONS} iterations")


@dataclass(frozen=True)
class Compiler:
    """`before` reads the state before the step, as preconditions and `previous` do. `samples` spares long lists."""

    before: bool = False
    bound: frozenset[str] = frozenset()
    samples: bool = False

    def binding(self, variable: str) -> "Compiler":
        return replace(self, bound=self.bound | {variable})

    def formula(self, node: ast.Formula) -> Test:
        match node:
            case ast.Constant(value):
                return lambda scope: value
            case ast.Comparison(text, "matches", pattern):
                return _matching(self.term(text), self.term(pattern))
            case ast.Comparison():
                return self._comparison(node)
            case ast.Not(operand):
                return _negation(self.formula(operand))
            case ast.Junction(operator, operands):
                return _junction([self.formula(operand) for operand in operands], decisive=operator == "||")
            case ast.Implies(premise, conclusion):
                return _junction([_negation(self.formula(premise)), self.formula(conclusion)], decisive=True)
            case ast.Quantified():
                return self._quantified(node)

    def sides(self, node: ast.Comparison) -> Callable[[Scope], tuple[Any, Any] | None]:
        """The two values to compare, or None for a field that comparisons with the request ignore."""
        left, right = self.term(node.left), self.term(node.right)
        path = _compared_request_path(node)
        if path is None:
            return lambda scope: (left(scope), right(scope))

        def masked(scope: Scope) -> tuple[Any, Any] | None:
            mask = scope.this.mask
            if mask.hides(path):
                return None
            return mask.strip(left(scope), path), mask.strip(right(scope), path)

        return masked

    def _comparison(self, node: ast.Comparison) -> Test:
        compare = comparing_samples(node.operator) if self.samples else OPERATORS[node.operator]
        left, right, sides = self.term(node.left), self.term(node.right), self.sides(node)

        def plain(scope: Scope) -> Truth:
            try:
                return compare(left(scope), right(scope))
            except TooMuchWork:
                raise
            except Unknown as unknown:
                return unknown.with_traceback(None)

        def with_request(scope: Scope) -> Truth:
            try:
                values = sides(scope)
                return values is None or compare(*values)
            except TooMuchWork:
                raise
            except Unknown as unknown:
                return unknown.with_traceback(None)

        return plain if _compared_request_path(node) is None else with_request

    def _quantified(self, node: ast.Quantified) -> Test:
        collection, body = self.term(node.collection), self.binding(node.variable).formula(node.body)
        variable, decisive = node.variable, node.quantifier == "exists"

        def over(items: list[Any], scope: Scope) -> Truth:
            result: Truth = not decisive
            variables, is_deferred = scope.variables, False
            shadowed = variables.get(variable)
            for item in items:
                count_iteration(scope)
                variables[variable] = item
                try:
                    truth = body(scope)
                except Deferred:
                    # `for` will need the other elements' reads too, but `exists` may not.
                    is_deferred = True
                    if decisive or len(scope.wanted) >= MOST_WANTED:
                        break
                    continue
                if truth is decisive:
                    result = decisive
                    break
                if type(truth) is not bool:
                    result = _more_doubtful(result, truth)
            variables[variable] = shadowed
            if is_deferred:
                raise Deferred
            if result is decisive or not isinstance(items, Partial):
                return result
            return _more_doubtful(
                items.source.uncovered() if isinstance(items, Sample) else Unknown(items.reason), result
            )

        def test(scope: Scope) -> Truth:
            try:
                items = collection(scope)
                if not isinstance(items, list):
                    return Unknown(f"{show(node.collection)} is not a list")
                result = over(items, scope)
                if decisive and result is not True and type(items) is Sample:
                    return over(widened(items), scope)
                return result
            except TooMuchWork:
                raise
            except Unknown as unknown:
                return unknown.with_traceback(None)

        return test

    def term(self, node: ast.Term) -> Getter:
        if self.bound and isinstance(node, ast.Read | ast.Field | ast.Pick):
            parts = list(ast.walk(node))
            is_constant = not any(isinstance(each, ast.Name) and each.name in self.bound for each in parts)
            if is_constant and any(isinstance(each, ast.Read) for each in parts):
                return _once(replace(self, bound=frozenset())._term(node))
        return self._term(node)

    def _term(self, node: ast.Term) -> Getter:
        match node:
            case ast.Literal(value):
                return lambda scope: value
            case ast.Items(items):
                getters = [self.term(item) for item in items]
                return lambda scope: [get(scope) for get in getters]
            case ast.Name(name) if name in self.bound:
                return lambda scope: scope.variables[name]
            case ast.Name(name):
                return lambda scope: scope.this.value(name)
            case ast.Read():
                return self._read(node)
            case ast.Previous(term):
                return replace(self, before=True).term(term)
            case ast.Seen(pattern):
                url = self.url(pattern)
                return lambda scope: scope.before.seen(*url(scope).split("*"))
            case ast.Field(base, name):
                return _field(self.term(base), name)
            case ast.Index(base, index):
                container, key = self.term(base), self.term(index)
                return lambda scope: select(container(scope), key(scope))
            case ast.Pick(base, paths):
                return _picker(self.term(base), paths)
            case ast.Arithmetic(left, operator, right):
                one, other = self._amount(left), self._amount(right)
                return lambda scope: calculate(one(scope), operator, other(scope))
            case ast.Applied("available", argument):
                return _if_available(self.term(argument))
            case ast.Applied(name, argument):
                function, given = FUNCTIONS[name], self.term(argument)
                return lambda scope: function(widened(given(scope)))
            case ast.Sum(variable, _, summand):
                return self._total(node, self.binding(variable)._amount(summand))
            case ast.Count(variable, _, condition):
                return self._total(node, _one_if(self.binding(variable).formula(condition)))

    def _amount(self, node: ast.Term) -> Callable[[Scope], Decimal]:
        get, source = self.term(node), show(node)
        return lambda scope: amount(get(scope), source)

    def _total(self, node: ast.Sum | ast.Count, share: Callable[[Scope], Decimal]) -> Getter:
        collection, source, variable = self.term(node.collection), show(node.collection), node.variable

        def get(scope: Scope) -> Decimal:
            total, shadowed = Decimal(0), scope.variables.get(variable)
            try:
                for item in whole_list(widened(collection(scope)), source):
                    count_iteration(scope)
                    scope.variables[variable] = item
                    total = calculate(total, "+", share(scope))
            finally:
                scope.variables[variable] = shadowed
            return total

        return get

    def url(self, node: ast.Url) -> Callable[[Scope], str]:
        start, slots, in_path = "", list[tuple[Getter, bool, str]](), True
        for part in node.parts:
            if not isinstance(part, str):
                slots.append((self.term(part), in_path, ""))
                continue
            in_path = in_path and "?" not in part
            if slots:
                slots[-1] = (*slots[-1][:2], part)
            else:
                start = part

        def build(scope: Scope) -> str:
            text = start
            for get, is_segment, rest in slots:
                text = f"{text}{url_text(get(scope), is_segment)}{rest}"
            return text

        return build

    def _read(self, node: ast.Read) -> Getter:
        if node.part == "request_body":
            return lambda scope: scope.this.request_body()
        if node.part == "request_query":
            return lambda scope: query_of(scope.this.request.url) or None
        answer: Callable[[Scope], Answer] = self._answer(node.url) if node.url else lambda scope: scope.this
        if node.part == "response_code":
            return lambda scope: answer(scope).code()
        if node.part == "response_body" and self.samples and node.url:
            before = self.before
            return lambda scope: scope.sampler(answer(scope), before) if scope.sampler else answer(scope).body()
        if node.part == "response_body":
            return lambda scope: answer(scope).body()
        return lambda scope: answer(scope).header(node.header)

    def _answer(self, node: ast.Url) -> Callable[[Scope], Answer]:
        build, before = self.url(node), self.before

        def answer(scope: Scope) -> Answer:
            url = build(scope)
            scope.gets.add(url)
            if len(scope.gets) > limits.GETS_PER_FORMULA and not scope.trusted:
                raise TooMuchWork(f"it needs more than the limit of {limits.GETS_PER_FORMULA} GETs")
            state = scope.before if before else scope.after
            if scope.live and state is scope.live and scope.live.known(url) is None:
                scope.wanted.append(url)
                raise Deferred
            return state.answer(url)

        return answer


def _once(get: Getter) -> Getter:
    """For a term under a quantifier that is the same for every element."""

    def remembered(scope: Scope) -> Any:
        if get not in scope.constants:
            scope.constants[get] = get(scope)
        return scope.constants[get]

    return remembered


def _more_doubtful(first: Truth, second: Truth) -> Truth:
    """Of two values that decide nothing. Missing evidence must not hide behind what was left out on purpose."""
    is_milder = type(first) is bool or (type(first) is Uncovered and type(second) is not bool)
    return second if is_milder else first


def _compared_request_path(node: ast.Comparison) -> tuple[str, ...] | None:
    """Where in the request body a likeness test looks. Tests against a literal ignore nothing."""
    sides = (node.left, node.right)
    if node.operator not in ("==", "contains", "keeps") or any(isinstance(side, ast.Literal) for side in sides):
        return None
    left, right = map(ast.request_path, sides)
    return (right if left is None else left) if left is None or right is None else None


def _matching(text: Getter, pattern: Getter) -> Test:
    def test(scope: Scope) -> Truth:
        try:
            sides, start = (text(scope), pattern(scope)), time.process_time()
            found = matches(*sides, SECONDS_PER_FORMULA - scope.matching_seconds)
        except TooMuchWork:
            raise
        except Unknown as unknown:
            return unknown.with_traceback(None)
        scope.matching_seconds += time.process_time() - start
        return found

    return test


def _if_available(members: Getter) -> Getter:
    def get(scope: Scope) -> list[list[Any]]:
        try:
            value = widened(members(scope))
        except TooMuchWork:
            raise
        except Unknown:
            return []
        return [list(value)] if isinstance(value, list) and type(value) is not PartialList else []

    return get


def _one_if(condition: Test) -> Callable[[Scope], Decimal]:
    def get(scope: Scope) -> Decimal:
        if isinstance(truth := condition(scope), Unknown):
            raise truth
        return Decimal(truth)

    return get


def _negation(operand: Test) -> Test:
    def test(scope: Scope) -> Truth:
        truth = operand(scope)
        return not truth if type(truth) is bool else truth

    return test


def _junction(operands: list[Test], decisive: bool) -> Test:
    def test(scope: Scope) -> Truth:
        result: Truth = not decisive
        for operand in operands:
            truth = operand(scope)
            if truth is decisive:
                return decisive
            if type(truth) is not bool:
                result = _more_doubtful(result, truth)
        return result

    return test


def _field(base: Getter, name: str) -> Getter:
    def get(scope: Scope) -> Any:
        value = base(scope)
        return value.get(name, ABSENT) if type(value) is dict else select(widened(value), name)

    return get


def _picker(base: Getter, paths: tuple[tuple[str, ...], ...]) -> Getter:
    tree = pick_tree(paths)

    def get(scope: Scope) -> Any:
        value = base(scope)
        if not isinstance(value, list):
            return pick(value, tree)
        # A quantifier asks for the same list once per element. Holding the list keeps its id from being reused.
        key = (id(value), id(tree))
        if key not in scope.picked:
            scope.picked[key] = (value, value.picked(tree) if type(value) is Sample else pick(value, tree))
        return scope.picked[key][1]

    return get
