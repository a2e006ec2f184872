from collections.abc import Iterator
from functools import partial

from petit_replay.model.actions import acted_on, effects_of
from petit_replay.model.instances import subjects_of
from petit_replay.model.resources import ON_ITEM, Kind, Resource, Role
from petit_replay.model.situations import OTHER_USER, Occasion
from petit_replay.promises.kit.bench import Bench, Test
from petit_replay.promises.kit.contracts import occasions_of
from petit_replay.promises.kit.lists import is_untouched, is_usable, members_stay, nothing_added
from petit_replay.promises.kit.phrases import Phrases, at, given, only
from petit_replay.promises.kit.privacy import has_a_plain_list, is_hidden, private_thing, shows_another
from petit_replay.promises.kit.promise import Promise, Rule


class ChildrenStayPrivate(Promise):
    name = "children-stay-private"
    sentence = "Under a thing that another user's list hides, that user cannot list, read, add, change or act."
    failure = "let another user reach under a thing that their list hides"
    fault = "owner-ignored"
    order = 465

    def applies(self, role: Role) -> bool:
        root, child = role.root, role.resource
        if not root or not root.creators or not has_a_plain_list(root) or Occasion.OTHER_USER not in occasions_of(role):
            return False
        if not child:
            return acted_on(role) is root and bool(effects_of(role))
        is_its_child = root in (child.parent, role.address.owner) and child in (*root.children, *root.owned)
        return is_its_child and not child.target and role.kind in (Kind.LIST, Kind.CREATE, *ON_ITEM)

    def rules(self, say: Phrases) -> Iterator[Rule]:
        root = say.role.root
        item, identity = (say.item(root), say.id_in_path(root)) if root else (None, None)
        if root and item and identity and (kept_out := _is_kept_out(say, root)):
            hidden = is_hidden(root, item, identity, f"{Occasion.OTHER_USER}.roots")
            yield Rule("another user cannot reach under it", given(hidden, kept_out))

    def tests(self, bench: Bench) -> Iterator[Test]:
        if bench.role.root and bench.has_worked and bench.may_send(Occasion.OTHER_USER) and self.is_in_force(bench):
            yield partial(_as_the_other_user, bench, bench.role.root)


def _is_kept_out(say: Phrases, root: Resource) -> str | None:
    role, child = say.role, say.role.resource
    if not child:
        whole, places = say.item(root), [each.place for each in effects_of(role)]
        return f"{only(whole.body, places)} == {only(whole.old_body, places)}" if whole else None
    if role.kind in ON_ITEM:
        item = say.item(child)
        if not item:
            listing = say.get(child.role(Kind.LIST))
            return members_stay(listing, child, say) if listing and role.writes and is_usable(listing.role) else None
        return is_untouched(item, child) if role.writes else shows_another(say, item, child)
    listing = say.get(role if role.kind is Kind.LIST else role.twin or child.embedded_list)
    if not listing or not listing.role.lists or not is_usable(listing.role):
        return None
    if role.writes:
        return nothing_added(listing, say)
    is_shown = f"{at(say.s, role.member_id_at)} != null && {say.s} in {listing.body}"
    return f"({say.answer} == null || (for {say.s} in {say.answer} :- !({is_shown})))"


def _as_the_other_user(bench: Bench, root: Resource) -> None:
    role, subjects = bench.role, subjects_of(private_thing(bench, root))
    if role.resource and role.kind is not Kind.CREATE:
        child = bench.things.create(role.resource, subjects)
        subjects |= subjects_of(child) if role.kind in ON_ITEM else {}
    bench.send(bench.draft(subjects), OTHER_USER)


PROMISE = ChildrenStayPrivate()
