"""What people write out of habit from Python, JavaScript or SQL, and how a formula says it."""

import re

CONSTANTS = {"True": "true", "False": "false", "TRUE": "true", "FALSE": "false"} | dict.fromkeys(
    ("None", "nil", "NULL", "undefined"), "null"
)
_HABITS = [
    (re.compile(pattern), advice)
    for pattern, advice in {
        r"(?i:\bnot\s+in\b)": "!(x in list)",
        r"(?i:\bis\s+not\b)|!==|<>": "!=",
        r"(?i:\bis\b)|===|(?<![=!<>])=(?![=>])": "==",
        r"(?i:\band\b)|(?<!&)&(?!&)": "&&",
        r"(?i:\bor\b)|(?<!\|)\|(?!\|)": "||",
        r"(?i:\bnot\b)\s*": "!(...)",
        r"\bimplies\b|->": "=>",
        r"\b(len|length|size)\s*\(": "x.length",
        r"\b(all|every|forall)\s*\(": "for x in list :- ...",
        r"\b(any|some)\s*\(": "exists x in list :- ...",
        r"\b(int|float|Decimal)\s*\(": "number(x)",
        **{rf"\b{name}\b\s*": ours for name, ours in CONSTANTS.items()},
    }.items()
]


def habit_at(text: str, offset: int) -> tuple[str, int] | None:
    """The advice for a formula that cannot be read on from `offset`, and where the habit starts.

    The parser takes a word such as `not` for a name, and so stops only after it.
    """
    for pattern, advice in _HABITS:
        for match in pattern.finditer(text):
            if match.start() <= offset <= match.end() and (offset < match.end() or match[0].strip().isalpha()):
                found = match[0].strip()
                return f"found '{found}{')' if found.endswith('(') else ''}': write '{advice}'", match.start()
    return None
