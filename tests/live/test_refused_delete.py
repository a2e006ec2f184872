"""A thing that looks deleted is still the run's to remove after a DELETE that was refused."""

import petit_replay
from tests.services import notes
from tests.support import save, serve


class RefusingOnce(notes.Notes):
    has_refused = False

    def create(self, asked):
        status, note = super().create(asked)
        note["status"] = "cancelled"
        return status, note

    def delete(self, number, asked):
        if number in self.notes and not self.has_refused:
            self.has_refused = True
            return 409, {}
        return super().delete(number, asked)


def test_a_cancelled_thing_is_removed_after_a_refused_delete():
    service = RefusingOnce()
    with serve(service) as served:
        petit_replay.record(save("api.json", notes.document()), served.url, include="DELETE /notes/{id}", seed=1)
    assert (service.has_refused, service.notes) == (True, service.before)


def test_a_cancelled_thing_that_cannot_be_removed_is_reported():
    service = RefusingOnce()
    service.delete = lambda number, asked: (409, {})
    with serve(service) as served:
        result = petit_replay.record(save("api.json", notes.document()), served.url, include="POST /notes", seed=1)
    assert len(result.leftovers) == len(service.notes) - len(service.before) > 0
