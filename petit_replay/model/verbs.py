"""The verbs of actions: which state each leads to, and which undoes it."""

from petit_replay.text import word_set

_STATES = {
    "activate": "active enabled",
    "enable": "active",
    "deactivate": "inactive disabled",
    "disable": "inactive",
    "complete": "done",
    "finish": "done completed",
    "reopen": "open opened",
    "reactivate": "active activated",
    "hide": "hidden",
    "freeze": "frozen",
    "withdraw": "withdrawn",
    "hold": "held onhold",
    "pay": "paid",
    "send": "sent",
}
_UNDOES = {
    "enable": "disable deactivate",
    "activate": "deactivate disable suspend",
    "reactivate": "deactivate disable suspend",
    "disable": "enable activate",
    "deactivate": "activate enable",
    "open": "close",
    "close": "open",
    "reopen": "close resolve complete",
    "resume": "pause suspend",
    "show": "hide",
    "restore": "archive trash",
    "reinstate": "suspend",
}
REACH_OUTSIDE = word_set(
    "send resend pay deploy run start restart reboot launch execute trigger invoke notify invite email mail post "
    "charge refund capture transfer payout checkout ship dispatch deliver fulfil fulfill build sync release "
    "provision install submit issue broadcast announce share export print test retry process"
)
PROMOTE = word_set("activate reactivate enable publish promote select feature pin")
"""Doing this to one thing may undo it for another, unless the API has a verb to undo it with."""
ONLY_SHOW = word_set("preview validate check simulate render estimate calculate quote dry dryrun plan diff")
MOVE_OTHERS = word_set("move reorder merge swap split transfer default primary promote up down rotate renew")
_ENDED = word_set("completed complete done finished succeeded success successful failed error expired terminated")


def states_after(verb: str) -> set[str]:
    regular = {verb, f"{verb}d", f"{verb}ed", f"{verb}{verb[-1:]}ed", f"{verb[:-1]}ied"}
    return regular | set(_STATES.get(verb, "").split())


def undone_by(verb: str) -> set[str]:
    """The verbs whose effect this one takes back."""
    return set(_UNDOES.get(verb, "").split()) | ({verb[2:]} if verb.startswith("un") else set())


def is_on_the_way(state_words: list[str], verb: str) -> bool:
    """As `cancelling` and `pending_cancellation` are for `cancel`."""
    return any(word.startswith(verb.removesuffix("e")) for word in state_words)


def is_in_progress(word: str) -> bool:
    return word.endswith("ing") or word in ("queued", "requested", "scheduled", "progress")


def has_ended(word: str) -> bool:
    return word in _ENDED
