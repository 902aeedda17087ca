"""The pages of held reads. A form is first tried, to show what it would bill, and is then sent again to be acted on."""

from typing import NamedTuple
from urllib.parse import urlencode

from fastapi import APIRouter, Request, Response
from fastapi.responses import RedirectResponse

from ryokin.errors import Invalid, StoreAway, Unusable
from ryokin.events.validation import validate
from ryokin.ledger.review_actions import MENDABLE, NotMended
from ryokin_app.reads.held import HeldFilter
from ryokin_console.guards import Form, person_of
from ryokin_console.rendering import page
from ryokin_console.routing import Action, ChosenHeld, Console, Parts, Skip, held_filter
from ryokin_console.views.review import PAGE_READS, Outcome, ReviewRequest, all_chosen, decide_on, review_view
from ryokin_console.views.view import BadField
from ryokin_messages.message import Message, Phrase, all_of

router = APIRouter(include_in_schema=False)
MOST_READS_AT_ONCE = 500
# Where in the list a form was, as the list's own address gives it.
_PLACE = ("skip", "cause", "month", "point")


class Tried(NamedTuple):
    """It has either an `outcome` or a `problem`."""

    asked: ReviewRequest
    outcome: Outcome | None = None
    problem: Message | None = None


class NothingChanged(Exception):
    """`problems` go by the field that they are about, or else by nothing."""

    def __init__(self, problems: dict[str, Message]) -> None:
        self.problems = problems


@router.get("/review")
async def review_page(request: Request, parts: Console, chosen: ChosenHeld, skip: Skip = 0) -> Response:
    return await _list(request, parts, chosen, skip)


@router.post("/review/try/{action}")
async def try_form(request: Request, parts: Console, action: Action) -> Response:
    form = await parts.guards.form_of(request)
    try:
        tried = await _decide(request, parts, action, form, dry_run=True)
    except NothingChanged as refusal:
        return await _list_again(request, parts, action, form, refusal.problems)
    kept = [(name, value) for name, values in form.items() for value in values if name not in ("read", "all")]
    kept += [("read", own.asked.token(own.outcome.delta_yen)) for own in tried if own.outcome]
    is_cut = "all" in form and len(tried) == MOST_READS_AT_ONCE
    return page(request, "confirm.html", action=action, tried=tried, kept=kept, is_cut=is_cut, back=_address_of(form))


@router.post("/review/{action}")
async def review_form(request: Request, parts: Console, action: Action) -> Response:
    form = await parts.guards.form_of(request)
    try:
        sent = repr((person_of(request), action, form))
        tried = await parts.once.run(sent, lambda: _decide(request, parts, action, form, dry_run=False))
    except NothingChanged as refusal:
        return await _list_again(request, parts, action, form, refusal.problems)
    outcomes = [own.outcome for own in tried if own.outcome]
    if len(outcomes) < len(tried):
        return page(request, "partly_done.html", tried=tried, back=_address_of(form))
    done = {"done": "held" if any(outcome.still_held for outcome in outcomes) else action, "count": str(len(outcomes))}
    if len(outcomes) == 1 and outcomes[0].bills:
        done["bill"] = outcomes[0].bills[0]["bill_id"]
    return RedirectResponse(_address_of(form, **done), 303)


async def _decide(request: Request, parts: Parts, action: Action, form: Form, *, dry_run: bool) -> list[Tried]:
    """One that is refused stops no other. Raises `NothingChanged` if all are.

    One that an earlier one frees is passed over, as its bill is among that one's.
    """
    tried: list[Tried] = []
    for fields in await _reads_in(parts, form):
        try:
            asked = validate(ReviewRequest, fields | _shared_by_all(form))
        except Invalid as error:
            raise NothingChanged(error.problems) from None
        earlier = [own.outcome for own in tried if own.outcome and own.asked.supply_point_id == asked.supply_point_id]
        if any(asked.source_id in outcome.freed for outcome in earlier):
            continue
        try:
            tried.append(Tried(asked, await decide_on(parts.site, action, asked, person_of(request), dry_run=dry_run)))
        except (NotMended, BadField) as error:
            raise NothingChanged(error.problems) from None
        except StoreAway:
            raise
        except Unusable as error:
            tried.append(Tried(asked, problem=error.detail))
    if not any(own.outcome for own in tried):
        problems = [own.problem for own in tried[:3] if own.problem]
        raise NothingChanged({"": all_of(problems) if tried else Phrase("Choose at least one read.")})
    return tried


async def _reads_in(parts: Parts, form: Form) -> list[dict[str, object]]:
    if "all" in form:
        tokens = await all_chosen(parts.site, _place_of(form)[0], MOST_READS_AT_ONCE)
    elif "supply_point_id" in form:
        names = ("supply_point_id", "previous_read_date", "source_id")
        return [{name: form[name][0] for name in names if name in form}]
    else:
        tokens = form.get("read", [])
    # A point's earlier period goes first, as the later may be checked against it.
    return [ReviewRequest.fields_in(token) for token in sorted(tokens)]


def _shared_by_all(form: Form) -> dict[str, object]:
    """A value counts only if it is no longer the one that the form was filled with."""
    given = {name: values[0] for name, values in form.items()}
    values = {name: new for name in MENDABLE if (new := given.get(f"new.{name}")) and new != given.get(f"old.{name}")}
    half_hours = {given.get("half_hour", ""): given["kwh"]} if "kwh" in given else {}
    signed = {name: given.get(name) for name in ("reason", "by", "seen_ms")}
    return {**signed, "values": values, "half_hours": half_hours}


def _place_of(form: Form) -> tuple[HeldFilter, int]:
    skip, cause, month, point = (form.get(name, [""])[0] for name in _PLACE)
    return held_filter(cause, month, point), int(skip) if skip.isdecimal() and len(skip) < 10 else 0


def _address_of(form: Form, **more: str) -> str:
    return f"/review?{urlencode({name: form[name][0] for name in _PLACE if name in form} | more)}"


async def _list_again(
    request: Request, parts: Parts, action: Action, form: Form, problems: dict[str, Message]
) -> Response:
    """At the same place, with the form open as it was filled in."""
    typed = {name: values[0] for name, values in form.items()}
    reads = [token.split("|")[:3] for token in form.get("read", [])]
    refused = {"action": action, "typed": typed, "reads": reads, "problems": problems}
    return await _list(request, parts, *_place_of(form), refused=refused)


async def _list(request: Request, parts: Parts, chosen: HeldFilter, skip: int, refused: object = None) -> Response:
    view = await review_view(parts, chosen, skip)
    place = dict(zip(_PLACE, (skip, *chosen), strict=True))
    place = {name: value for name, value in place.items() if value}
    status = 400 if refused else 200
    return page(request, "review.html", status, view=view, place=place, step=PAGE_READS, refused=refused)
