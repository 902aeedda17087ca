"""`ryokin adjust`."""

from decimal import Decimal

from ryokin.errors import Unusable
from ryokin.files.tables import cells
from ryokin.values import to_quantity, to_text, to_whole
from ryokin_app.bills.adjustments import Amount, adjust
from ryokin_app.site import Signature, Site
from ryokin_cli.options import BILL_ID, DRY_RUN, option, required, switch
from ryokin_cli.output import emit, say
from ryokin_cli.running import ALLOW_PLACEHOLDERS, ARCHIVE_URL, BY_AND_WHY, REDIS_URL, site_command
from ryokin_messages.message import Phrase


def _yen(text: str) -> int:
    return to_whole(cells.number(text))


def _percent(text: str) -> Decimal:
    return to_quantity(cells.quantity("%")(text))


@site_command("adjust", ALLOW_PLACEHOLDERS, ARCHIVE_URL, REDIS_URL)
async def adjust_a_bill(
    site: Site,
    bill_id: str = BILL_ID,
    label: str = required("--label", "TEXT", "The line on the bill. It names the adjustment.", to_text),
    yen: int | None = option("--yen", "N", "Whole yen with tax; negative for a discount.", _yen),
    percent: Decimal | None = option(
        "--percent-off-basic", "P", "Or this percent off the basic charge, a day.", _percent
    ),
    days: int | None = option("--days", "N", "The days of that percent. Default: 1."),
    remove: bool = switch("--remove", "Take the adjustment with this label back."),
    signed: Signature = BY_AND_WHY,
    dry_run: bool = DRY_RUN,
) -> None:
    """Add a labelled amount to a bill, as its next revision.

    It stays through corrections and rebills, until it is taken back. Running the command twice adds it once.

    Use it for what changes the bill's own taxable price. Late interest, solar buy-back and other amounts that belong
    to the customer are account items: see `ryokin invoicing items import`.
    """
    if [yen is not None, percent is not None, remove].count(True) != 1 or (days is not None and percent is None):
        raise Unusable(Phrase("give one of --yen, --percent-off-basic with its --days, and --remove"))
    amount = None if remove else Amount(yen, percent, 1 if days is None else days)
    done = await adjust(site, bill_id, label, amount, signed, dry_run=dry_run)
    figures = done._asdict()
    if not done.changed:
        text = say("{bill_id} is so already, at {total_yen:¥}.", **figures)
    elif dry_run:
        text = say("{bill_id} would get revision {revision}: {total_yen:¥} ({delta_yen:+¥}).", **figures)
    else:
        text = say("{bill_id} has revision {revision}: {total_yen:¥} ({delta_yen:+¥}).", **figures)
    emit({"type": "adjustment", **figures}, text)
