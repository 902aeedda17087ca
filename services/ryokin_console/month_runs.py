"""The closes and runs of invoices that operators start from the console. A month has one at a time."""

import asyncio
import secrets
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any, Literal, NamedTuple

from ryokin.errors import Unusable, detail_of
from ryokin.events.invoice import Invoice
from ryokin.model.bill import point_of
from ryokin_app.books.issuing import IssueRequest, IssueRun, LeftOut, issue
from ryokin_app.month.close import close_month
from ryokin_app.month.obstacles import Obstacle
from ryokin_app.site import Signature, Site
from ryokin_console.background import in_the_background
from ryokin_console.obstacle_list import ObstacleList
from ryokin_messages.message import Message, Phrase

Work = Literal["close", "try", "issue"]


class Done(NamedTuple):
    """`found` has a close's obstacles, or the bills that `issue` has left out."""

    found: ObstacleList
    issued: IssueRun | None = None
    warnings: tuple[Message, ...] = ()

    @property
    def shown(self) -> str:
        return _sum_of(self.issued) if self.issued else ""


def _sum_of(run: IssueRun) -> str:
    return f"{run.invoices} {run.amount_yen}"


@dataclass
class Run:
    work: Work
    by: str
    issue_date: date | None
    due_date: date | None
    task: "asyncio.Task[Done]"

    @property
    def done(self) -> Done | None:
        return self.task.result() if self.task.done() and not self.task.exception() else None

    @property
    def problem(self) -> Message | None:
        error = self.task.exception() if self.task.done() else None
        return detail_of(error) if error else None


class MonthRuns:
    def __init__(self, flags: dict[str, Any], folder: Path, invoices_folder: Path) -> None:
        self._flags, self._folder, self.invoices_folder = flags, folder, invoices_folder
        self._runs: dict[tuple[str, bool], Run] = {}

    def closing(self, month: str) -> Run | None:
        return self._runs.get((month, True))

    def issuing(self, month: str) -> Run | None:
        return self._runs.get((month, False))

    def is_busy(self, month: str) -> bool:
        return any(run and not run.task.done() for run in (self.closing(month), self.issuing(month)))

    def start(
        self, work: Work, month: str, by: str, issue_date: date | None, due_date: date | None, shown: str
    ) -> None:
        """While one runs, another is not started. Invoices are issued only if they come to what was `shown`."""
        if not self.is_busy(month):
            path = self._folder / secrets.token_hex(8)
            signed = Signature(by)
            if work == "close":
                job = in_the_background(self._flags, _close, month, signed, path)
            else:
                request = IssueRequest(month, self.invoices_folder / month, issue_date, due_date, dry_run=work == "try")
                job = in_the_background(self._flags, _issue, request, shown, signed, path)
            self._runs[month, work == "close"] = Run(work, by, issue_date, due_date, asyncio.create_task(job))

    async def aclose(self) -> None:
        """Either kind of work may be stopped anywhere, and started again."""
        for run in self._runs.values():
            run.task.cancel()
            await asyncio.wait([run.task])


async def _close(site: Site, month: str, signed: Signature, path: Path) -> Done:
    found = ObstacleList(path)
    await close_month(site, month, signed, found.add)
    return Done(found)


async def _issue(site: Site, request: IssueRequest, shown: str, signed: Signature, path: Path) -> Done:
    if not request.dry_run:
        site.warn = lambda _: None
        if _sum_of(await issue(site, request._replace(dry_run=True), signed, lambda _: None)) != shown:
            raise Unusable(Phrase("Nothing was issued, as the bills have changed. See again what would be issued."))
    found = ObstacleList(path)
    warnings = list[Message]()

    def note(item: Invoice | LeftOut) -> None:
        if isinstance(item, LeftOut):
            point = point_of(item.bill_id) if item.bill_id else None
            found.add(Obstacle("left-out", point, item.message.at(item.customer_id)))

    site.warn = warnings.append
    return Done(found, await issue(site, request, signed, note), tuple(warnings))
