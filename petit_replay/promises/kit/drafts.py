"""Drafts with another body."""

import copy
from dataclasses import replace
from typing import Any

from petit_replay.model.envelopes import Place, unwrap
from petit_replay.model.instances import Draft
from petit_replay.model.walking import set_in


def sent_in(draft: Draft) -> Any:
    return unwrap(draft.body, draft.role.address.sent_at)


def with_values(draft: Draft, values: dict[Place, Any]) -> Draft:
    """At any depth, where overrides reach only the top."""
    changed = replace(draft, body=copy.deepcopy(draft.body))
    for place, value in values.items():
        set_in(sent_in(changed), place, value)
    return changed
