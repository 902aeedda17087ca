"""A person's word that an obstacle to a close is right as it is."""

from ryokin.errors import Unusable
from ryokin.events.change import Actor
from ryokin.ledger.rulings import Accepted
from ryokin_app.month.obstacles import Obstacle
from ryokin_app.month.site_obstacles import obstacles_at_points
from ryokin_app.site import Signature, Site
from ryokin_app.supply_points import change_book
from ryokin_messages.message import Message
from ryokin_streams.stores.ledger import Snapshot


async def obstacles_of_kind(site: Site, month: str, kind: str, point: str | None = None) -> list[Obstacle]:
    """Whether they are accepted or not."""
    found = []
    async for obstacle in obstacles_at_points(site, site.archive_if_any(), month, only_point=point):
        if obstacle.kind == "store-away":
            raise Unusable(obstacle.text)
        if obstacle.kind == kind:
            found.append(obstacle)
    return found


async def accept(site: Site, obstacle: Obstacle, signed: Signature, *, stands: bool) -> None:
    """For the figures that the person saw. Unless it `stands`, the acceptance is taken back."""
    kind, point, text, _, start, figures, *_ = obstacle
    if point is None or start is None:
        raise ValueError(f"an obstacle of the kind {kind} cannot be accepted")
    if stands:
        summary = Message("log.accepted", kind=kind, text=text)
    else:
        summary = Message("log.acceptance_removed", kind=kind, text=text)

    async def decide(snapshot: Snapshot, actor: Actor) -> None:
        book = snapshot.books[point]
        at_ms = actor.after(*(earlier.at_ms for earlier in book.account.rulings_on(start, Accepted)))
        ruling = Accepted(kind, figures, stands, at_ms, actor.by, actor.reason or "", start=start)
        book.rule([ruling], actor, "acceptance", summary, obstacle=kind, previous_read_date=start)

    await change_book(site, point, signed, decide)
