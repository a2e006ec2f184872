"""The APOSTL for one filter: that it lets in no others, and that it loses no match."""

import re
from urllib.parse import quote

from petit_replay.model.columns import Column, Scale, columns, names_a_thing, one_value
from petit_replay.model.filters import BOUNDS, HAS, IS_NULL, IS_SET, Filter
from petit_replay.promises.kit.phrases import Get, at, given, literal
from petit_replay.promises.kit.queries import MOST_ROWS, ListPhrases, asked

# No list, wildcard or operator, and no word such as `me` that stands for another value.
PLAIN_VALUE = "(?i)^(?!(me|my|mine|self|current|none|null|any|all|0)$)[a-z0-9][a-z0-9_@.-]*$"
NONSENSE = "zqxjkvwq"
"""A search may look at any field, but finds this in none."""
_PLAIN = literal(PLAIN_VALUE)
_WILDCARDS = re.compile(r"(?i)wildcard|\bi?like\b|pattern|glob|reg(ular )?ex|%|\*")
_SPEAKS_OF_ZERO = re.compile(r"(?i)\b(0|zero)\b")
_DAY, _WIDEST_ZONE = 86_400, 50_400


def takes_zero(wanted: Filter) -> bool:
    """Elsewhere 0 may stand for no filter."""
    schema = one_value(wanted.parameter)
    is_a_value = 0 in (*schema.numbers("minimum"), *wanted.column.schema.numbers("minimum"))
    return is_a_value and not schema.has("default") and not _SPEAKS_OF_ZERO.search(wanted.description)


def is_literal(wanted: Filter) -> bool:
    """Whether a `_` or `.` in what it looks for stands for itself."""
    return wanted.finds_any_part and not _WILDCARDS.search(wanted.description)


def in_url(wanted: Filter) -> dict[str, str]:
    """The query of this request, for another GET."""
    name = wanted.parameter.name
    return {name: quote(wanted.expression[0], safe="") if wanted.expression else f"{{{asked(name)}}}"}


def as_asked(wanted: Filter) -> dict[str, str | None]:
    return {wanted.parameter.name: wanted.expression[0] if wanted.expression else None}


class FilterPhrases:
    def __init__(self, say: ListPhrases, wanted: Filter, rows: str = "") -> None:
        """`rows` are those that must pass, if not the answer's."""
        self._say, self._wanted, self._rows = say, wanted, rows or say.answer
        self._asked = literal(wanted.expression[1]) if wanted.expression else asked(wanted.parameter.name)
        self._held = at(say.s, wanted.column.place)
        function = {Scale.AMOUNT: "number", Scale.TIME: "time"}.get(wanted.column.scale)
        self._shown, self._value = (f"{function}({each})" if function else each for each in (self._held, self._asked))
        self._part, self._parts = say.variable("part"), f"parts({self._asked})"
        self._are_plain = f"(for {self._part} in {self._parts} :- {self._part} matches {_PLAIN})"

    def _all_rows(self, test: str, rows: str = "") -> str:
        page = self._say.variable("page")
        return f"(for {page} in available({rows or self._rows}), {self._say.s} in {page} :- {test})"

    def _all_found(self, matches: list[str], filtered: Get) -> str:
        say = self._say
        rows, found = say.variable("rows"), say.variable("found")
        is_found = given(matches, say.is_among_or_gone(found))
        each_found = f"for {found} in available({filtered.body}), {say.s} in {rows} :- {is_found}"
        return f"for {rows} in available({say.get().body}) :- {rows}.length <= {MOST_ROWS} => {each_found}"

    def no_others(self) -> str | None:
        wanted = self._wanted
        if wanted.operator in BOUNDS:
            return self._all_rows(f"!({self._lies(is_inside=False)})")
        if wanted.operator in (IS_NULL, IS_SET):
            flags = (True, False) if wanted.is_exact else (True,)
            return " && ".join(f"({self._asked} == {literal(each)} => {self._none_unlike(each)})" for each in flags)
        if wanted.column.scale is Scale.FLAG and not (wanted.expression and wanted.may_widen):
            return self._no_other_flag()
        if wanted.may_widen:
            return self._no_other_text() if wanted.is_partial else None
        if wanted.operator == "!=":
            is_a_value = f"{self._asked} matches {_PLAIN}" if not wanted.expression else ""
            return given([is_a_value], self._all_rows(f"{self._held} == null || {self._held} != {self._asked}"))
        if wanted.operator == HAS:
            is_held = f"(exists {self._part} in {self._parts} :- {self._has_part(loosely=True)})"
            return given([self._are_plain], self._all_rows(f"{self._held} == null || {is_held}"))
        return self._no_other_value()

    def _no_other_value(self) -> str:
        wanted, shown, value, part = self._wanted, self._shown, self._value, self._part
        if choices := wanted.choices:
            # A value that cannot be asked for may count as one that can, as `merged` does as `closed`.
            values = self._parts if wanted.separator else f"[{value}]"
            are_choices = f"(for {part} in {values} :- {part} in {literal(choices)})"
            return given([are_choices], self._all_rows(f"{shown} in {literal(choices)} => {shown} in {values}"))
        is_plain = self._are_plain if wanted.separator else f"{self._asked} matches {_PLAIN}"
        if wanted.column.scale is Scale.TEXT:
            has_one = f"exists {part} in {self._parts} :- lower({part}) in lower({shown})"
            return given([is_plain], self._all_rows(f"{shown} != null => {has_one}"))
        is_plain = f"({is_plain} || {self._asked} == 0)" if takes_zero(wanted) else is_plain
        if wanted.is_exact or wanted.separator or names_a_thing(self._say.role, wanted.column):
            has_one = f"exists {part} in {self._parts} :- number({part}) in [null, {shown}]"
            return given([is_plain], self._all_rows(f"{shown} != null => {has_one}"))
        # `rating=4` may ask for at least that, and `price=9` for at most.
        return given([is_plain], " || ".join(self._all_rows(f"!({shown} {side} {value})") for side in "><"))

    def _no_other_flag(self) -> str:
        say, wanted, shown = self._say, self._wanted, self._shown
        # A row may leave out a flag that is off, and a list may show it in no row.
        is_shown = f"exists {say.other} in {say.variable('page')} :- {at(say.other, wanted.column.place)} != null"
        is_on, is_off = f"{shown} != false && ({shown} != null || !({is_shown}))", f"{shown} != true"
        tests = (("true", is_on), ("false", is_off))
        on, off = (given([f"{self._value} == {flag}"], self._all_rows(test)) for flag, test in tests)
        if wanted.is_exact:
            return f"({on}) && ({off})"
        if not wanted.may_widen:
            return on
        return f"{on} || {self._all_rows(is_off, say.get({wanted.parameter.name: 'false'}).body)}"

    def _no_other_text(self) -> str:
        """Only for nonsense, and for words like the run's own, which no field that a row hides will have."""
        say, wanted = self._say, self._wanted
        made_up = f"|[a-z]{{2,}}[0-9][0-9{'_.' * is_literal(wanted)}][0-9]{{3}}" if wanted.finds_any_part else ""
        texts = ", ".join(at(say.s, each.place) for each in columns(say.role).values() if each.scale is Scale.TEXT)
        has_it = f"exists {say.other} in [{texts}] :- lower({self._asked}) in lower({say.other})"
        return given([f"{self._asked} matches {literal(f'(?i)^({NONSENSE}{made_up})$')}"], self._all_rows(has_it))

    def _none_unlike(self, flag: bool) -> str:
        *holder, name = self._wanted.column.place
        if flag == (self._wanted.operator == IS_NULL):
            return self._all_rows(f'{self._held} in [null, ""]')
        return self._all_rows(f"{literal(name)} in {at(self._say.s, holder)} => {self._held} != null")

    def _has_part(self, loosely: bool = False) -> str:
        other, part = self._say.other, self._part
        member, members = at(other, self._wanted.member), self._say.variable("members")
        is_it = f"{member} == {part}"
        if loosely:
            is_text = self._wanted.column.scale is Scale.TEXT
            is_it = f"{member} == null || {f'lower({part}) in lower({member})' if is_text else is_it}"
        return f"(exists {members} in available({self._held}), {other} in {members} :- {is_it})"

    def _lies(self, is_inside: bool) -> str:
        """That the row is surely within the bound, or surely beyond it."""
        wanted, shown, value = self._wanted, self._shown, self._value
        is_above = (wanted.operator[0] == ">") == is_inside
        side, has_the_bound = ">" if is_above else "<", wanted.is_exact and ("=" in wanted.operator) == is_inside
        if wanted.is_by_day:
            # The day may be that of any zone, unless the description names UTC.
            slack = 0 if "UTC" in wanted.description else _WIDEST_ZONE
            edge = (_DAY if is_above != has_the_bound else 0) + (slack if is_above else -slack)
            return f"{shown} != null && {value} != null && {shown} - {value} {'>=' if is_above else '<'} {edge}"
        if not has_the_bound or not self._is_shown_as_stored(wanted.column):
            return f"{shown} {side} {value}"
        if wanted.column.schema.type != "number":
            return f"{shown} {side}= {value}"
        return f'({shown} {side} {value} || {shown} == {value} && {self._asked} matches "^[0-9]+([.]0+)?$")'

    def _is_shown_as_stored(self, column: Column) -> bool:
        """A time that the service sets may be stored finer than it is shown."""
        resource = self._say.role.resource
        return column.schema.format != "date-time" or bool(resource and column.name in resource.writable)

    def no_loss(self) -> str:
        return self._all_found(self._matching(), self._say.get(in_url(self._wanted)))

    def _matching(self) -> list[str]:
        wanted, held, value = self._wanted, self._held, self._asked
        if wanted.operator in BOUNDS:
            return [self._lies(is_inside=True)]
        if wanted.operator in (IS_NULL, IS_SET):
            empty, full = (literal(each == (wanted.operator == IS_NULL)) for each in (True, False))
            is_null = f"{literal(wanted.column.name)} in {at(self._say.s, wanted.column.place[:-1])} && {held} == null"
            return [f'({value} == {empty} && {is_null} || {value} == {full} && !({held} in [null, "", 0]))']
        if wanted.operator == "!=":
            # SQL leaves out a null too, but a language of conditions has rules of its own.
            if wanted.expression:
                return [f"{held} != {value}"]
            known = [f"{each} in {literal(wanted.choices)}" for each in (held, value)] if wanted.choices else []
            return [*(known or [f"number({value}) != null"]), f"{held} != null", f"{held} != {value}"]
        is_plain = f"{value} matches {_PLAIN}"
        if wanted.operator == HAS:
            return [is_plain, f"(for {self._part} in {self._parts} :- {self._has_part()})"]
        if wanted.column.scale is not Scale.TEXT:
            return [f"{self._shown} != null", f"{self._shown} == {self._value}"]
        texts = [at(self._say.s, each.place) for each in (wanted.column, *wanted.other_columns)]
        test = "{} in {}" if wanted.finds_any_part else "{} == {}"
        test = test.format("lower({})", "lower({})") if wanted.ignores_case else test
        # Some ask for at least three letters.
        return [is_plain, f"{value}.length > 2", f"({' || '.join(test.format(value, each) for each in texts)})"]

    def no_loss_of_two(self) -> str | None:
        """One field cannot equal two values, so they are alternatives. Of a list, both may be wanted."""
        wanted, name, parts = self._wanted, self._wanted.parameter.name, self._parts
        if not wanted.separator:
            return None
        is_repeated = wanted.separator == "&"
        between = f"&{quote(name, safe='')}=" if is_repeated else ","
        filtered = self._say.get({name: f"{{{parts}[0]}}{between}{{{parts}[1]}}"})
        some = "for" if wanted.operator == HAS and not wanted.is_exact else "exists"
        is_it = self._has_part() if wanted.operator == HAS else f"{self._held} == {self._part}"
        is_so_written = f"{self._asked}[1] != null" if is_repeated else f'"," in {self._asked}'
        matches = [f"({some} {self._part} in {parts} :- {is_it})"]
        return given([is_so_written, f"{parts}.length == 2", self._are_plain], self._all_found(matches, filtered))
