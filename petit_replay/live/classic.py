"""The thesis algorithm: each operation once, on whatever the pool holds, with no set-up."""

from petit_replay.live.pool import Pool
from petit_replay.live.steps import Sent
from petit_replay.model.instances import Instance, Subjects
from petit_replay.model.resources import Kind, Resource, Role


class Classic:
    def __init__(self, pool: Pool) -> None:
        self._pool = pool
        self._recycled: dict[Resource, Instance] = {}
        """Unlike the default plan's pool, this one keeps what has since been deleted."""

    def recycle(self, resource: Resource, other_than: object = None) -> Instance:
        if resource not in self._recycled:
            parent = self.recycle(resource.parent) if resource.parent else None
            if resource.target:
                return Instance(resource, self.recycle(resource.target).id, parent)
            return self._pool.absent(resource, parent)
        return self._recycled[resource]

    def test(self, role: Role) -> Sent:
        resource, drafter = role.resource, self._pool.drafter
        subjects: Subjects = {source.resource: self.recycle(source.resource) for source in role.sources.values()}
        if resource and (role.address.is_in_body or (resource.target and role.kind is Kind.CREATE)):
            needed = resource.target or resource
            subjects[needed] = self.recycle(needed)
        self._pool.try_with_absent_id(role, subjects)
        draft = drafter.draft(role, subjects)
        sent = drafter.send(draft)
        if resource and (instance := self._pool.adopt(draft, sent)):
            self._recycled[resource] = instance
        if resource and role.kind is Kind.DELETE and sent.exchange.succeeded:
            self._pool.deleted(subjects[resource])
        return sent
