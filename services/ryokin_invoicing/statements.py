"""Statements by themselves, without a covering sheet: one to look at, or a month's as files."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from sys import maxsize

from sqlalchemy import Connection, select, update

from ryokin.errors import Unusable
from ryokin.events.invoice import BookNote, Statement
from ryokin.files.writing import private_file
from ryokin.occurrences import Occurrences
from ryokin.progress import report_progress
from ryokin.values import JAPAN, japan_time
from ryokin_invoicing import schema
from ryokin_invoicing.facts import record_facts
from ryokin_invoicing.holdings import Position, positions, standings_of
from ryokin_invoicing.papers import Mark, Paper, papers_of
from ryokin_invoicing.postings import Posting, Postings
from ryokin_invoicing.printing import statement_html
from ryokin_invoicing.recipients import keep_recipients
from ryokin_invoicing.settings import Issuer, require_issuer
from ryokin_invoicing.totals import sum_of_plans
from ryokin_messages.message import Message
from ryokin_sql.store import in_pages

_PAGE_BILLS = 200


def file_name(statement: Statement) -> str:
    return f"{Path(statement.line.subject).name}-{statement.line.revision}.html"


def statement_for(position: Position, posting: Posting, issuer: Issuer) -> Statement:
    """It is dated as its revision is, so it reads the same on any day."""
    return Statement(
        customer_id=position.standing.customer_id,
        line=position.next_line(),
        issue_date=posting.issued_on,
        issuer_name=issuer.name,
        issuer_registration_number=issuer.registration_number,
        recorded_at=japan_time(posting.posted_ms),
    )


def position_as_of(history: Sequence[Posting], given: Sequence[Statement]) -> Position:
    """That of the last of these revisions' customer, before any statement of it."""
    bill = history[-1].bill
    own = next(s for s in standings_of([posting.version for posting in history]) if s.customer_id == bill.customer_id)
    return Position(own, [s for s in given if s.customer_id == bill.customer_id and s.line.revision < bill.revision])


def positions_of(postings: Postings, bill_id: str) -> list[Position]:
    with postings.engine.connect() as connection:
        return positions(connection, schema.standing.c.subject == bill_id)


def paper_of_bill(
    postings: Postings, bill_id: str, revision: int | None, copy: int | None, issuer: Issuer | None, *, keeps: bool
) -> Paper:
    """A reprint if it has been issued, and else a draft. `copy` counts that revision's statements, from 1.

    `issuer` serves a posting that has none yet, which then `keeps` it.
    """
    history = [posting for posting in postings.revisions_of(bill_id) if posting.bill.revision <= (revision or maxsize)]
    if not history or revision not in (None, history[-1].bill.revision):
        raise Unusable(Message("invoicing.not_posted", bill_id=bill_id))
    posting = history[-1]
    with postings.engine.connect() as connection:
        given = [s for position in positions_of(postings, bill_id) for s in position.given]
        position = position_as_of(history, given)
        own = [s for s in given if s.line.revision == posting.bill.revision]
        own = [s for s in own if s.customer_id == posting.bill.customer_id]
        if not own and not position.differs:
            own = list(position.given[-1:])  # it says nothing new
        if copy and not 1 <= copy <= len(own):
            raise Unusable(Message("invoicing.no_such_copy", bill_id=bill_id, count=len(own)))
        if own:
            return papers_of(connection, [own[(copy or 0) - 1]], "reprint")[0]
        named = require_issuer(posting.issuer or issuer)
        (paper,) = papers_of(connection, [statement_for(position, posting, named)], "draft")
    if keeps and posting.issuer is None:
        with postings.turn() as connection:
            _keep_issuer(connection, posting, named)
    return paper


def _keep_issuer(connection: Connection, posting: Posting, issuer: Issuer) -> None:
    own = update(schema.postings).filter_by(bill_id=posting.bill.bill_id, revision=posting.bill.revision)
    connection.execute(own.values(issuer_name=issuer.name, issuer_number=issuer.registration_number))


_DOUBTS = ("with_placeholders", "without_address", "without_name", "of_another_issuer", "of_an_unwritten_revision")


@dataclass
class Written:
    """`doubts` has the bills or customers that call for each kind of warning."""

    bills: int = 0
    statements: int = 0
    written_before: int = 0
    doubts: dict[str, Occurrences] = field(default_factory=lambda: {kind: Occurrences() for kind in _DOUBTS})

    def note(self, kind: str, name: str) -> None:
        self.doubts[kind].update([name])


@dataclass
class MonthsStatements:
    """What it writes counts as issued, unless it rests on a placeholder: that is written as a draft."""

    postings: Postings
    month: str
    folder: Path
    issuer: Issuer | None
    only_new: bool
    new_issuer: bool
    done: Written = field(default_factory=Written)

    def write(self) -> Written:
        column = schema.postings.c
        expected = sum_of_plans(self.postings.totals(self.month)).bills
        self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        query = select(column.bill_id).distinct().where(column.billing_month == self.month)
        for bill_ids in in_pages(self.postings.scalars, query, _PAGE_BILLS):
            self.done.bills += len(bill_ids)
            # The files come before the commit, so that a run that is killed leaves nothing issued but unwritten.
            with self.postings.turn() as connection:
                self._write_page(connection, bill_ids)
            report_progress(self.done.bills, expected)
        return self.done

    def _write_page(self, connection: Connection, bill_ids: list[str]) -> None:
        standing = schema.standing.c
        chosen = defaultdict[Mark, list[Statement]](list)
        posted = self.postings.histories(schema.postings.c.bill_id.in_(bill_ids))
        histories = {history[0].bill.bill_id: history for history in posted}
        for position in positions(connection, standing.subject.in_(bill_ids), standing.billing_month == self.month):
            if found := self._choose(connection, position, histories[position.standing.subject]):
                chosen[found[0]].append(found[1])
        for mark, statements in chosen.items():
            papers = papers_of(connection, statements, mark)
            for paper in papers:
                self._write(paper)
            if mark == "original":
                record_facts(connection, [BookNote(statement=statement) for statement in statements])
                keep_recipients(connection, {paper.statement.document: paper.recipient for paper in papers})

    def _choose(
        self, connection: Connection, position: Position, history: list[Posting]
    ) -> tuple[Mark, Statement] | None:
        now, held = position.standing, position.held
        if not position.given and sum(posting.bill.customer_id == now.customer_id for posting in history) > 1:
            self.done.note("of_an_unwritten_revision", now.subject)
        mends_issuer = self.new_issuer and held and issuer_of(held) != self.issuer and not position.is_behind
        if not position.differs and not mends_issuer:
            self.done.written_before += bool(position.given and self.only_new)
            return ("reprint", position.given[-1]) if position.given and not self.only_new else None
        posting = next(posting for posting in history if posting.bill.revision == now.revision)
        issuer = require_issuer(self.issuer if self.new_issuer else posting.issuer or self.issuer)
        if posting.issuer != issuer:
            _keep_issuer(connection, posting, issuer)
        statement = statement_for(position, posting, issuer)
        moment = max(statement.recorded_at, datetime.now(JAPAN))
        issue_date = statement.issue_date if position.differs else moment.date()
        statement = statement.model_copy(update={"recorded_at": moment, "issue_date": issue_date})
        return "draft" if now.has_placeholders else "original", statement

    def _write(self, paper: Paper) -> None:
        statement = paper.statement
        done = self.done
        path = self.folder / file_name(paper.statement)
        if paper.mark == "reprint" and path.exists():  # it takes the place of the first copy, and is no second one
            paper = paper._replace(mark="original")
        with private_file(path) as file:
            file.write(statement_html(paper))
        done.statements += 1
        if paper.mark == "draft":
            done.note("with_placeholders", statement.line.subject)
        if paper.recipient.address is None:
            done.note("without_address", statement.customer_id)
        if paper.recipient.name is None:
            done.note("without_name", statement.customer_id)
        if self.issuer and issuer_of(statement) != self.issuer:
            done.note("of_another_issuer", statement.line.subject)


def issuer_of(statement: Statement) -> Issuer:
    return Issuer(statement.issuer_name, statement.issuer_registration_number)
