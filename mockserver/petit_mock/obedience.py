"""The mock's own contracts, judged by the same evaluator on its own data."""

from collections.abc import Callable
from typing import Any

from petit_mock.messages import Refusal, Result
from petit_replay.apostl import syntax as ast
from petit_replay.apostl.evaluate import evaluate
from petit_replay.apostl.scope import Scope
from petit_replay.apostl.values import ABSENT, Unknown, UrlText
from petit_replay.judge.call import Call
from petit_replay.promises.kit.contracts import Contract


class _Answer:
    def __init__(self, result: Result) -> None:
        self._result = result

    def code(self) -> int:
        return self._result.status

    def body(self) -> Any:
        return None if self._result.value is ABSENT else self._result.value

    def header(self, name: str) -> Any:
        return next((UrlText(value) for key, value in self._result.headers if key.lower() == name.lower()), ABSENT)


class Present:
    """The mock's data as a state that formulas can ask."""

    def __init__(self, read: Callable[[str], Result]) -> None:
        self._read = read
        self.answers: dict[str, _Answer] = {}
        self._is_past = False

    def close(self) -> None:
        """A write is about to change the data."""
        self._is_past = True

    def answer(self, url: str) -> _Answer:
        if url not in self.answers:
            if self._is_past:
                raise Unknown(f"GET {url} was not read before the write")
            self.answers[url] = _Answer(self._read(url))
        return self.answers[url]

    def seen(self, prefix: str, suffix: str) -> list[str]:
        return []


def broken(contracts: list[Contract], read: Callable[[str], Result]) -> list[Contract]:
    state = Present(read)
    return [contract for contract in contracts if evaluate(contract.test, Scope(state, state, trusted=True)) is False]


def require(contracts: list[Contract], read: Callable[[str], Result], call: Call) -> None:
    """404 when something that it needs is absent, 400 when it is about the request alone, else 409."""
    for contract in contracts:
        state = Present(read)
        if evaluate(contract.test, Scope(state, state, call, trusted=True)) is False:
            reads_state = any(isinstance(node, ast.Url) for node in ast.walk(contract.formula))
            is_absent = any(answer.code() == 404 for answer in state.answers.values())
            statuses = (404,) if is_absent else (409, 422, 400, 403) if reads_state else (400, 422, 409)
            raise Refusal(f"A precondition does not hold: {contract.text}", *statuses)
