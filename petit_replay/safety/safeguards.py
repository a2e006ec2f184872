"""Everything that keeps one run from harm, put together."""

from petit_replay.model.selection import Selection
from petit_replay.safety.census import Census
from petit_replay.safety.claims import PendingClaims
from petit_replay.safety.guard import Guard
from petit_replay.safety.ledger import Ledger
from petit_replay.safety.marks import Marks
from petit_replay.safety.other_clients import Lookout, OtherClients
from petit_replay.safety.settings import Settings
from petit_replay.safety.tripwire import Trip, Tripwire
from petit_replay.safety.witnesses import Witnesses
from petit_replay.spec import Spec


class Safeguards:
    def __init__(
        self,
        spec: Spec,
        selection: Selection,
        pending: PendingClaims,
        trips: list[Trip],
        lookout: Lookout | None = None,
    ) -> None:
        self.ledger = Ledger(Marks(spec.stock_strings), pending)
        self.census = Census(spec, selection, self.ledger.marks)
        self.witnesses = Witnesses(spec.model.resources, self.census, self.ledger)
        self.other_clients = OtherClients(spec, self.ledger, self.census, lookout)
        self.tripwire = Tripwire(self.census, self.ledger, self.other_clients, trips)
        self.settings = Settings()
        self.guard = Guard(selection, self.ledger, self.tripwire, self.settings)

    def relearn(self, spec: Spec) -> None:
        """The model has changed, and what is known must be told in its terms."""
        self.ledger.relearn(spec.model)
        self.census.relearn()
        self.witnesses.relearn(spec.model.resources)
