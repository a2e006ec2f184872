"""RSQL, FIQL and Sieve: `filter=status==OPEN`."""

import re

from petit_replay.apostl.values import as_text
from petit_replay.model.envelopes import Place
from petit_replay.model.idioms import Idiom


class Rsql(Idiom):
    def condition(self, parameter: str, description: str, place: Place, operator: str, value: object) -> str | None:
        is_used = operator == "==" and re.search(r"(?i)\b(rsql|fiql|sieve)\b", description)
        return f"{'.'.join(place)}=={as_text(value)}" if is_used and re.fullmatch(r"\w+", as_text(value)) else None


IDIOM = Rsql()
