"""HAL, JSON-LD and hyperlinked serialisers, as in Spring Data REST, API Platform and Django REST framework."""

from petit_replay.model.idioms import Idiom


class Hypermedia(Idiom):
    addresses = (("url",), ("_links", "self", "href"), ("@id",), ("href",), ("self",), ("resource_uri",), ("uri",))


IDIOM = Hypermedia()
