"""Django REST framework: `ordering=-price`."""

from petit_replay.model.idioms import Idiom
from petit_replay.model.resources import Role


class Django(Idiom):
    def sort_forms(self, listing: Role, parameter: str) -> tuple[str, str] | None:
        return ("{}", "-{}") if parameter == "ordering" else None


IDIOM = Django()
