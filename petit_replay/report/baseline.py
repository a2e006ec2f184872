"""`--baseline`: the findings that a team knows of, by operation and promise."""

import json
from dataclasses import dataclass
from pathlib import Path

import msgspec

from petit_replay import limits
from petit_replay.errors import OptionError
from petit_replay.files import check_writable, decode, read_bytes, replacing
from petit_replay.report.causes import is_echo
from petit_replay.report.describe import BEFORE_ANY_STEP
from petit_replay.report.events import Known, Symptom
from petit_replay.report.outcome import Outcome
from petit_replay.report.symptoms import NO_SERVER_ERROR
from petit_replay.report.tally import Tally

FORMAT = "petit-replay baseline"
_VERSION = 1
_LARGEST = 16 * limits.MIB


class _File(msgspec.Struct, forbid_unknown_fields=True):
    format: str
    version: int
    known: list[Known]


@dataclass(frozen=True)
class Baseline:
    path: Path
    known: tuple[Known, ...]
    updates: bool = False

    @property
    def watched(self) -> frozenset[tuple[str, str]]:
        return frozenset(each.key for each in self.known)

    def apply(self, outcome: Outcome) -> None:
        """Mark what is known and name what has gone. With `updates`, write the file first."""
        symptoms = [each for cause in outcome.causes for each in cause.symptoms]
        broken = {(each.operation, each.promise) for each in symptoms}
        gone = [each for each in self.known if each.key not in broken and _has_held(each, outcome.tally)]
        outcome.gone = [] if outcome.error else gone
        known = [each for each in self.known if each not in outcome.gone] if self.updates else list(self.known)
        harmful = {each.operation for each in outcome.harm if each.is_fault}
        acceptable = [[each for each in cause.symptoms if each.operation not in harmful] for cause in outcome.causes]
        if self.updates and outcome.error:
            outcome.remarks.append(f"{self.path} was left as it was, since the run could not be done.")
        elif self.updates:
            new = [entry for group in acceptable for entry in _new_entries(group, known, outcome.tally)]
            known += new
            if new or outcome.gone or not self.path.exists():
                _write(self.path, known)
            outcome.remarks.append(f"{self.path}: {len(new)} added, {len(outcome.gone)} removed, {len(known)} in all.")
        elif outcome.gone:
            outcome.remarks.append(f"Add --update-baseline to take what has gone out of {self.path}.")
        for group in acceptable:
            for symptom in group:
                symptom.is_known = _is_covered(symptom, group, known)


def open_baseline(path: Path | None, updates: bool = False) -> Baseline | None:
    if not path:
        if updates:
            raise OptionError("--update-baseline needs --baseline FILE, the file to write.")
        return None
    if not path.exists() and not updates:
        raise OptionError(f"{path}: there is no such baseline. Add --update-baseline to write it.")
    known = _read(path) if path.exists() else []
    if updates:
        check_writable(path)
    return Baseline(path, tuple(known), updates)


def _read(path: Path) -> list[Known]:
    text = decode(read_bytes(path, _LARGEST, OptionError), str(path), OptionError)
    if not text.strip():
        return []
    try:
        data = json.loads(text)
        if not isinstance(data, dict) or data.get("format") != FORMAT:
            raise OptionError(f"{path}: is not a baseline: its 'format' is not '{FORMAT}'.")
        if isinstance(data.get("version"), int) and data["version"] > _VERSION:
            raise OptionError(f"{path}: is of version {data['version']}, which needs a later petit-replay.")
        known = msgspec.convert(data, _File).known
    except json.JSONDecodeError as error:
        raise OptionError(f"{path}, line {error.lineno}: is not valid JSON: {error.msg.lower()}.") from None
    except (ValueError, RecursionError) as error:
        raise OptionError(f"{path}: is not a baseline: {error}.") from None
    for number, each in enumerate(known, 1):
        if bool(each.promise) == bool(each.contract):
            raise OptionError(f"{path}: entry {number} of 'known' needs either a 'promise' or a 'contract'.")
    return known


def _write(path: Path, known: list[Known]) -> None:
    """One entry a line, in order, so that a diff shows just what came and went."""
    entries = (json.dumps(msgspec.to_builtins(each), ensure_ascii=False) for each in sorted(known, key=_order))
    listed = ",".join(f"\n    {each}" for each in entries)
    text = f'{{\n  "format": "{FORMAT}",\n  "version": {_VERSION},\n  "known": [{listed}\n  ]\n}}\n'
    with replacing(path) as file:
        file.write(text.encode(errors="backslashreplace"))


def _order(entry: Known) -> tuple[str, ...]:
    method, _, path = entry.operation.partition(" ")
    return path, method, entry.promise, entry.contract


def _is_covered(symptom: Symptom, cause: list[Symptom], known: list[Known]) -> bool:
    """An entry covers its echoes too, since the seed decides which further promises one lost field breaks."""
    keys = {each.key for each in known}
    for each in cause:
        is_listed = (each.operation, each.promise) in keys
        if each is symptom or (is_listed and is_echo(symptom, each)):
            return is_listed
    return False


def _new_entries(cause: list[Symptom], known: list[Known], tally: Tally) -> list[Known]:
    new: list[Known] = []
    for symptom in cause:
        if _is_covered(symptom, cause, known + new):
            continue
        if symptom.is_written:
            new.append(Known(symptom.operation, contract=symptom.promise))
        else:
            has_several = len(tally.rules.get((symptom.operation, symptom.promise), ())) > 1
            new.append(Known(symptom.operation, symptom.promise, rules=symptom.rules if has_several else []))
    return new


def _has_held(entry: Known, tally: Tally) -> bool:
    """Whether this run would have shown it. A contract whose premise was never met shows nothing."""
    if entry.promise == NO_SERVER_ERROR:
        totals = tally.operations.get(entry.operation)
        return totals is not None and totals.succeeded and "none" not in totals.statuses
    if entry.operation == BEFORE_ANY_STEP:
        return any(each.formula == entry.contract and each.true and not each.false for each in tally.contracts.values())
    held = {rule for *key, rule in tally.held if tuple(key) == entry.key}
    return bool(held) and held.issuperset(tally.rules.get(entry.key, set()).intersection(entry.rules))
