"""The best candidates, for a run that has not asked the service yet or has none to ask."""

from collections.abc import Callable, Iterable

from petit_replay.model.candidates.answers import lists_in_parents, searches
from petit_replay.model.candidates.keys import likely_keys
from petit_replay.model.candidates.memberships import memberships
from petit_replay.model.candidates.paths import homes, single_bodies, without_verbs
from petit_replay.model.candidates.references import Referrals
from petit_replay.model.candidates.values import conventional_values
from petit_replay.model.facts import Annotations, Facts, joined
from petit_replay.model.resources import Model


def _about_bodies(model: Model) -> Iterable[Annotations]:
    referrals = Referrals(model)
    return (*referrals.unlikely(), *referrals.likely(), *conventional_values(model))


_STAGES: tuple[Callable[[Model], Iterable[Annotations]], ...] = (
    without_verbs,
    lambda model: (*homes(model), *single_bodies(model)),
    lambda model: (*searches(model), *lists_in_parents(model)),
    lambda model: (*memberships(model), *likely_keys(model)),
    _about_bodies,
)
"""Each builds on the model that those before it give."""


def with_guesses(model: Model, build: Callable[[Facts], Model]) -> Model:
    for stage in _STAGES:
        if guesses := joined(*stage(model)):
            model = build(model.facts.guessing(guesses))
    return model
