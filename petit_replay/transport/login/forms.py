"""The login form of an HTML page."""

from contextlib import suppress
from dataclasses import dataclass, field
from html.parser import HTMLParser

from petit_replay.model.sessions import user_field
from petit_replay.transport.login.browser import CSRF


@dataclass
class Form:
    action: str
    is_posted: bool
    hidden: dict[str, str] = field(default_factory=dict)
    texts: list[str] = field(default_factory=list)
    passwords: list[str] = field(default_factory=list)

    def filled(self, user: str, password: str) -> dict[str, str]:
        return self.hidden | {user_field(self.texts, user) or self.texts[0]: user, self.passwords[0]: password}


class Page(HTMLParser):
    def __init__(self, text: str) -> None:
        super().__init__()
        self._forms: list[Form] = []
        self.csrf_token: str | None = None
        with suppress(AssertionError):  # Raised for some broken declarations; what came before them counts.
            self.feed(text)

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        given = {name: value or "" for name, value in attrs}
        name, kind = given.get("name", ""), given.get("type", "text").lower()
        if tag == "form":
            self._forms.append(Form(given.get("action", ""), given.get("method", "").lower() == "post"))
        elif tag == "meta" and CSRF.search(name) and not name.endswith(("param", "header", "parameter")):
            self.csrf_token = given.get("content")
        elif tag == "input" and name and self._forms:
            form = self._forms[-1]
            if kind == "password":
                form.passwords.append(name)
            elif kind in ("text", "email", "tel"):
                form.texts.append(name)
            elif kind == "hidden":
                form.hidden[name] = given.get("value", "")

    @property
    def login_form(self) -> Form | None:
        """One that asks for more is there to make an account or to change its password."""
        asking = (each for each in self._forms if len(each.passwords) == 1 and 1 <= len(each.texts) <= 2)
        return min((each for each in asking if each.is_posted), key=lambda each: len(each.texts), default=None)
