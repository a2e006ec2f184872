"""What the names in a document suggest. Those of secrets are in `secret_names`."""

import re
from collections.abc import Collection
from functools import lru_cache

from petit_replay.text import squash, word_set, words

_IRREGULAR = {"people": "person", "children": "child", "movies": "movie", "cookies": "cookie", "indices": "index"}
_ID_WORDS = ("id", "uuid", "guid", "uid", "pk")
_ADDRESS_WORDS = word_set("url uri iri href self link")
_PERSON_ROLES = ("owner", "author", "assignee", "creator", "member", "reporter", "reviewer", "manager")
_READING_VERBS = ("search", "filter", "count", "query", "paginate", "find", "lookup")
_WRITING_VERBS = re.compile(r"create|add|save|new|insert|update|delete|remove|replace|reset|increment")
_STAMP = re.compile(
    r"(date|time)?(created|creation|updated|modified|modification|changed|edited|deleted|inserted|added|registered"
    r"|joined|accessed)(at|on|date|time|ts|timestamp|by)?|last(?!name$).*(at|on|ed|seen|login|time|date|update)"
    r"|(create|update)(time|date)|timestamp|[cm]time"
)
_DERIVED = frozenset(("href", "self", "links", "position", "rank", "sortorder", "order", "index"))
_REVISIONS = frozenset(("version", "revision", "rev", "etag", "lockversion", "rowversion", "resourceversion"))
_COUNTER_WORDS = frozenset(("count", "counter", "views", "hits", "visits", "likes", "reads", "total"))
_REPEATING_WORDS = word_set("confirm confirmation confirmed repeat repeated again retype re verify 2")
_MAIL_WORDS = word_set("email mail")
_TYPED_TWICE = word_set("password passwd passphrase pwd pass pin") | _MAIL_WORDS
_IMAGE_WORDS = word_set("image img photo picture avatar logo thumbnail icon screenshot")
_HOST_WORDS = word_set("host hostname server domain url uri endpoint address addr proxy webhook registry")
_LONGEST_DESCRIPTION = 1000
_CHOICES_FOLLOW = re.compile(
    r"(?i)\b(one of|either|(must|can|should) be|(valid|possible|allowed|accepted|supported) (values|options|types))\b"
)
_END_OF_SENTENCE = re.compile(r"\.(\s|$)")
# A bare word, so never an address.
_QUOTED = re.compile(r"""(['"`])([A-Za-z][\w-]{0,39})\1""")
_NEGATION = re.compile(r"(?i)\b(not|never|cannot|except)\b")
_JSON_TEXT = re.compile(
    r"(?i)\bjson[- ](encoded|serialized|serialised|formatted|string|object|array|list)\b"
    r"|\b(stringified|serialized|serialised|valid|encoded as|encoded in) json\b"
)
_SET_BY_SERVICE = re.compile(
    r"(?i)(^|[.(\[] ?)(read[- ]?only|output[- ]only|(always )?set to [\"'\u201c])"
    r"|\b(assigned|generated|computed|populated|set) by the (server|service|system|api)\b(?! (if|when|unless))"
)
_ONLY_ONE = re.compile(r"(?i)\b(?:only|exactly|at most) one of ([^.]+)")
_PAGING_PARTS = {
    "size": word_set(
        "limit perpage pagesize size top maxresults count take first max pagelimit per itemsperpage resultsperpage "
        "rowsperpage maxpagesize maxresultcount pagelength pagelen paginationpagesize paginationlimit"
    ),
    "offset": word_set("offset skip start startindex startat pageoffset skipcount paginationstart"),
    "number": word_set("page pagenumber pageno pageindex pagenum currentpage paginationpage"),
    "cursor": word_set(
        "cursor token pagetoken nexttoken after startingafter marker continuationtoken next nextcursor pagecursor "
        "pageafter skiptoken nextpagetoken"
    ),
}


@lru_cache(maxsize=8192)
def singular(word: str) -> str:
    if word in _IRREGULAR:
        return _IRREGULAR[word]
    if word.endswith("ies"):
        return f"{word[:-3]}y"
    if re.search("(ss|[^o]us|x|ch|sh|ias|hero|[mt]ato|echo|veto|cargo|mango|embargo|volcano|torpedo)es$", word):
        return word[:-2]
    return (
        word
        if word.endswith(("ss", "us"))
        else re.sub("ves$", "f", word)
        if word.endswith("lves")
        else word.removesuffix("s")
    )


@lru_cache(maxsize=8192)
def noun(segment: str) -> str:
    """`order-items` gives `orderitem`."""
    return singular(squash(segment))


def is_id(name: str) -> bool:
    found = words(name)
    return bool(found) and found[-1] in _ID_WORDS


def is_bare_id(name: str) -> bool:
    return squash(name) in _ID_WORDS


def is_address(name: str) -> bool:
    return name.endswith(("@id", ".id")) or not _ADDRESS_WORDS.isdisjoint(words(name)[-1:])


@lru_cache(maxsize=8192)
def referred_nouns(name: str) -> list[str]:
    """What `home_team_id` or `tagIds` may point at, the most exact first."""
    *stem, last = words(name) or [""]
    if not stem or singular(last) not in _ID_WORDS:
        return []
    nouns = [singular("".join(stem[start:])) for start in range(len(stem))]
    return nouns + (["user"] if stem[-1] in _PERSON_ROLES else [])


def bare_nouns(name: str) -> list[str]:
    """What a field named `author` or `books`, with no id in its name, may point at."""
    return [noun(name), *(["user"] if noun(name) in _PERSON_ROLES else [])]


def names_a_doer(name: str) -> bool:
    """As `approved_by` does."""
    return len(found := words(name)) > 1 and found[-1] == "by" and found[-2].endswith("ed")


@lru_cache(maxsize=8192)
def described_nouns(description: str) -> list[str]:
    """What a field described as "Wallet id" or "The ID of the wallet" may point at."""
    patterns = (r"(?i)\bids? of (?:the |an? |its )?(\w+)", r"(?i)(\w+)(?:'s)? ids?\b")
    return [noun(word) for pattern in patterns for word in re.findall(pattern, description[:200])]


def speaks_of_an_id(description: str) -> bool:
    return bool(re.search(r"(?i)\b(ids?|pk|identifier|(primary|foreign) key)\b", description[:200]))


def says_service_sets(description: str) -> bool:
    return bool(_SET_BY_SERVICE.search(description[:_LONGEST_DESCRIPTION]))


def exclusive_names(description: str, siblings: Collection[str]) -> list[str]:
    """The fields of which it says that only one may be given."""
    said = _ONLY_ONE.search(description[:_LONGEST_DESCRIPTION])
    return [name for name in re.findall(r"\w+", said[1]) if name in siblings] if said else []


def means_nothing(choice: object) -> bool:
    """An enum's member that stands for no value, and is not sent back."""
    return choice in (None, "") or str(choice).endswith("_UNSPECIFIED")


def spelled_values(description: str) -> list[str]:
    """The choices that it quotes, or the JSON that it asks for."""
    text = description[:_LONGEST_DESCRIPTION]
    if _JSON_TEXT.search(text):
        # An empty one comes back the same however the service writes JSON.
        return ["[]" if re.search(r"(?i)\b(array|list)\b", text) else "{}"]
    return _quoted_choices(text)


def _quoted_choices(text: str) -> list[str]:
    if not (opening := _CHOICES_FOLLOW.search(text)):
        return []
    lead = _END_OF_SENTENCE.split(text[: opening.start()])[-1]
    rest = _END_OF_SENTENCE.split(text[opening.end() :])[0]
    choices = list(dict.fromkeys(match[2] for match in _QUOTED.finditer(rest)))
    return choices if len(choices) > 1 and not _NEGATION.search(f"{lead} {_QUOTED.sub('', rest)}") else []


def only_reads(segment: str, operation_id: str) -> bool:
    """Whether a POST with these names is a search, filter or count."""
    found = words(segment.rpartition(":")[2])
    named_so = bool(found) and (found[0] in _READING_VERBS or found[-1] in _READING_VERBS or found == ["list"])
    return named_so and not any(_WRITING_VERBS.fullmatch(word) for word in (*found, *words(operation_id)))


def paging_part(name: str) -> str | None:
    """Which of size, offset, number and cursor a query parameter of this name sets."""
    return next((part for part, names in _PAGING_PARTS.items() if squash(name) in names), None)


def confirmed_field(name: str, siblings: Collection[str]) -> str | None:
    """The one that `password_confirmation`, `confirmEmail` or `password2` repeats."""
    found = words(name)
    stem = [word for word in found if word not in _REPEATING_WORDS]
    # A second password repeats the first, but a second e-mail address is another one.
    if stem == found or _TYPED_TWICE.isdisjoint(stem[-1:]) or ("2" in found and stem[-1] in _MAIL_WORDS):
        return None
    spellings = (stem, [*stem, "1"], ["new", *stem])
    # Beside `password` and `new_password`, it is the new one that is typed twice.
    ranked = (each for spelling in reversed(spellings) for each in siblings if words(each) == spelling)
    return next(ranked, None)


def names_an_image(name: str) -> bool:
    found = [singular(word) for word in words(name) if word not in ("file", "files", "data", "upload")]
    return not _IMAGE_WORDS.isdisjoint(found[-1:])


def names_a_host(name: str) -> bool:
    return not _HOST_WORDS.isdisjoint(map(singular, words(name)))


def ends_session(segment: str) -> bool:
    return squash(segment) in ("logout", "signout", "logoff")


@lru_cache(maxsize=8192)
def is_kept_by_service(name: str) -> bool:
    """A timestamp, link or place in an order: services set these whatever the schema says."""
    return bool(_STAMP.fullmatch(squash(name))) or squash(name) in _DERIVED


def is_usually_unique(name: str) -> bool:
    return squash(name) in ("email", "username", "login", "sku", "isbn")


def is_revision(name: str) -> bool:
    return squash(name) in _REVISIONS


def is_lock_token(name: str) -> bool:
    """A revision that no client chooses, as one may choose a `version`."""
    return is_revision(name) and squash(name) not in ("version", "revision", "rev")


def is_counter(name: str) -> bool:
    return bool(_COUNTER_WORDS.intersection(words(name)))


def is_workflow_state(name: str) -> bool:
    return squash(name) in ("status", "state", "owner", "ownerid", "userid", "url", "uri")


def is_exclusive_flag(name: str) -> bool:
    """Setting it on one resource clears it on the others."""
    return bool({"default", "primary", "current", "latest", "stable"}.intersection(words(name)))


def marks_deletion(name: str) -> bool:
    return bool({"deleted", "archived", "removed", "trashed", "cancelled", "canceled"}.intersection(words(name)))


def is_creation_time(name: str) -> bool:
    return bool(
        re.fullmatch(
            r"(date)?(created|creation|inserted)(at|on|date|time|datetime|timestamp)?|createtime", squash(name)
        )
    )


def is_change_time(name: str) -> bool:
    return is_kept_by_service(name) and bool({"updated", "modified", "changed", "edited"}.intersection(words(name)))


def marks_presence(name: str) -> bool:
    """A flag that a soft delete clears."""
    return squash(name).removeprefix("is") in ("active", "enabled")


def shows_deletion(name: str, value: object) -> bool:
    if name in ("status", "state") and isinstance(value, str):
        return marks_deletion(value) or value.lower() == "inactive"
    return value is False if marks_presence(name) else bool(value) and marks_deletion(name)


def hiding_value(name: str) -> bool | None:
    """The value of this flag at which lists commonly leave a resource out."""
    if marks_presence(name) or squash(name).removeprefix("is") in (
        "published",
        "visible",
        "public",
        "listed",
        "approved",
    ):
        return False
    return True if marks_deletion(name) or is_hidden_state(squash(name).removeprefix("is")) else None


def is_hidden_state(word: str) -> bool:
    return marks_deletion(word) or word.lower() in ("draft", "hidden", "private", "inactive", "disabled", "unlisted")
