"""What should happen at one supply point, worked out from the docs. It imports nothing of ryokin, and loses nothing."""

from calendar import monthrange
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from fractions import Fraction
from typing import NamedTuple

from testbed.simulator.world import LEVY_YEN, TOO_MUCH, YEN_A_10_AMPERES, YEN_A_KW, Read

WAIVER = "waiver"


class Held(Exception):
    def __init__(self, *, doubted=False):
        self.doubted = doubted


class Refused(Exception):
    pass


class Bill(NamedTuple):
    """`extras` are the labels and yen that come after the charges."""

    customer: str
    month: str
    kw: int | None
    charges: int
    extras: tuple = ()
    placeholder: bool = False

    @property
    def yen(self):
        total = self.charges
        for _, yen in self.extras:
            total = max(0, total + yen)
        return total

    @property
    def unused_credit(self):
        return self.yen - self.charges - sum(yen for _, yen in self.extras)

    @property
    def amounts(self):
        return self.customer, self.month, self.kw, self.yen, self.unused_credit

    def less_a_waiver(self, yen):
        yen = min(yen, self.yen)
        return self._replace(extras=(*self.extras, (WAIVER, -yen))) if yen > 0 else self


class Period(NamedTuple):
    """A void has no bill."""

    read: Read
    bill: Bill | None
    waived: int = 0


@dataclass
class Hold:
    read: Read
    doubted: bool
    released: bool = False


def month_after(month, months):
    count = int(month[:4]) * 12 + int(month[5:7]) - 1 + months
    return f"{count // 12}-{count % 12 + 1:02}"


class SupplyPoint:
    def __init__(self, name, prices, history_months):
        self.name, self.prices, self.history_months = name, prices, history_months
        self.versions = {}  # by valid_from: the customer and the amperes
        self.periods, self.held, self.adjustments = {}, {}, {}
        self.history = {}  # by start: the read and its customer
        self.given_up, self.replaced = set(), set()  # reads; and the contents that a period once had
        self.billed_through = self.closed_before = ""

    # Rating

    def rate(self, read, periods):
        """Under today's contracts and prices."""
        if not (days := [day for day in sorted(self.versions) if day <= read.start]):
            raise Held
        customer, amperes = self.versions[days[-1]]
        moves_in = days[-1] == read.start and len(days) > 1 and self.versions[days[-2]][0] != customer
        moves_out = self.versions.get(read.end, (customer,))[0] != customer
        is_a_move = moves_in != moves_out
        month = month_after(read.start, 1) if is_a_move and moves_out else read.end[:7]
        if month not in self.prices:
            raise Held(doubted=read.usage == TOO_MUCH)
        kw = read.kw and self._contract_power(read, customer, month, periods)
        charges = read.usage * self.prices[month].yen
        if self.name != "gas":
            start, end = date.fromisoformat(read.start), date.fromisoformat(read.end)
            days, whole = (end - start).days, monthrange(start.year, start.month)[1]
            share = Fraction(days, whole) if is_a_move or abs(days - whole) > 5 else 1
            charges += int(share * (kw * YEN_A_KW if kw else amperes // 10 * YEN_A_10_AMPERES)) + read.usage * LEVY_YEN
        extras = self.adjustments.get((read.start, customer), ())
        return Bill(customer, month, kw, charges, extras, self.prices[month].placeholder)

    def _contract_power(self, read, customer, month, periods):
        others = [
            other.kw
            for other, bill, _ in periods.values()
            if bill and other.start != read.start and bill.customer == customer
            if month_after(month, -11) <= bill.month <= month
        ]
        others += [
            past.kw
            for past, whose in self.history.values()
            if whose == customer and past.start != read.start and month_after(month, -11) <= past.end[:7] <= month
        ]
        return max([read.kw, *others])

    def _with(self, period):
        """The periods after a change to one, with each other month whose contract power that moves."""
        changed = self.periods | {period.read.start: period}
        result = dict(changed)
        for start, (read, bill, waived) in sorted(changed.items()):
            if start == period.read.start or not bill or not bill.kw:
                continue
            if len({self._contract_power(read, bill.customer, bill.month, p) for p in (self.periods, changed)}) == 1:
                continue
            try:
                before, after = self.rate(read, self.periods), self.rate(read, result)
            except Held:
                raise Held from None
            if after.kw != bill.kw:
                kept = max(0, min(waived, before.yen - bill.yen, after.yen)) if after.customer == bill.customer else 0
                result[start] = Period(read, after.less_a_waiver(kept), kept)
        return result

    # Reads

    def is_closed(self, start):
        if start >= self.closed_before:
            return False
        period = self.periods.get(start)
        return not (period and period.bill and any(start <= h.read.start < period.read.end for h in self.held.values()))

    def receive(self, read):
        hold = self.held.get((read.start, read.revision))
        if not (hold and (hold.read == read or not hold.doubted)) and read not in self.given_up:
            self._take(read)

    def _take(self, read):
        """Whether it was billed or held."""
        try:
            if not self._bill(read, released=False):
                return False
        except Refused:
            return False
        except Held as why:
            if read.start < self.closed_before:
                return False
            self._give_up_doubted(read)
            self.held[read.start, read.revision] = Hold(read, why.doubted)
        return True

    def _bill(self, read, released):
        """False for a duplicate."""
        known = self.periods.get(read.start)
        past, _ = self.history.get(read.start, (None, None))
        repeats_a_void = not read.usage and known and read.revision <= known.read.revision
        if past and past.end == read.end and not repeats_a_void:
            if (past.usage, past.kw) != (read.usage, read.kw):
                raise Refused
            return False
        if known and read.revision <= known.read.revision:
            if read.revision == known.read.revision and read != known.read:
                raise Refused
            return False
        if self.is_closed(read.start):
            raise Refused
        self.periods = self._with(Period(read, read.usage and self._checked_bill(read, released)))
        if known:
            self.replaced.add(known.read.content)
        if read.usage:
            self.billed_through = max(self.billed_through, read.end)
        if (hold := self.held.get((read.start, read.revision))) and hold.read == read:
            del self.held[read.start, read.revision]
        for hold in list(self.held.values()):
            if hold.read.start == read.start and hold.read.revision <= read.revision:
                self._give_up(hold)
        return True

    def _checked_bill(self, read, released):
        for other, bill, _ in self.periods.values():
            if bill and other.start != read.start and other.start < read.end and read.start < other.end:
                raise Held
        if any(past.overlaps(read) for past, _ in self.history.values()):
            raise Held
        try:
            bill = self.rate(read, self.periods)
        except Held as why:
            raise Held(doubted=why.doubted and not released) from None
        if read.usage == TOO_MUCH and not released:
            raise Held(doubted=True)
        return bill

    def _give_up_doubted(self, read):
        for hold in list(self.held.values()):
            if hold.doubted and hold.read.start == read.start and hold.read.revision <= read.revision:
                self._give_up(hold)

    def _give_up(self, hold):
        del self.held[hold.read.start, hold.read.revision]
        self.given_up.add(hold.read)
        self.replaced.add(hold.read.content)

    def retry(self):
        """As a worker does after any change."""
        count = None
        while count != len(self.held):
            count = len(self.held)
            for key in sorted(self.held, key=lambda key: (key[0], -key[1])):
                if hold := self.held.get(key):
                    try:
                        if not self._bill(hold.read, hold.released):
                            del self.held[key]
                    except Held as why:
                        hold.doubted = why.doubted
                    except Refused:
                        del self.held[key]
        if self.billed_through:
            horizon = month_after(self.billed_through, -self.history_months) + "-01"
            self.closed_before = max(self.closed_before, min([horizon, *(start for start, _ in self.held)]))

    def correct(self, read):
        """A row of a file that is published with --correct."""
        if read.start in self.history and self.history[read.start][0].end == read.end:
            self.receive(read)
            return
        hold, period = self._hold_of(read.start), self.periods.get(read.start)
        known = hold.read if hold else period.read if period else None
        was_sent = read.content in self.replaced | {other.read.content for other in self.held.values()}
        was_sent |= bool(period) and period.read.content == read.content
        mends = hold and hold.doubted and read.revision == known.revision
        if self.is_closed(read.start) or known is None or read.revision > known.revision or mends:
            self.receive(read)
        elif not was_sent and (hold or known.usage):
            self.receive(read._replace(revision=known.revision + 1))

    # An operator's work

    def load_history(self, reads, customer, replaces):
        """The reads do not overlap each other."""
        known = dict(self.history)
        for read in reads:
            overlapped = [past for past, _ in known.values() if past.overlaps(read)]
            is_billed = any(bill and other.overlaps(read) for other, bill, _ in self.periods.values())
            if read.start >= self.closed_before and not is_billed and (replaces or not overlapped):
                self.history = {start: own for start, own in self.history.items() if not own[0].overlaps(read)}
                self.history[read.start] = read, customer

    def remove_history(self, month):
        self.history = {start: own for start, own in self.history.items() if own[0].end[:7] != month}

    def _hold_of(self, start):
        own = [key for key in self.held if key[0] == start]
        return self.held[max(own)] if own else None

    def release(self, start):
        if (hold := self._hold_of(start)) and hold.doubted:
            hold.released = True

    def withdraw(self, start):
        if hold := self._hold_of(start):
            self._give_up(hold)

    def mend(self, start, usage):
        if (hold := self._hold_of(start)) and hold.read.usage not in (None, usage):
            self._give_up(hold)
            self.given_up.discard(mended := hold.read._replace(usage=usage))
            self._take(mended)

    def adjust(self, start, label, yen):
        """With no yen it is taken back."""
        period = self.periods.get(start)
        if not period or not period.bill or self.is_closed(start):
            return
        bill = period.bill
        if yen is None:
            adjusted = bill._replace(extras=tuple(extra for extra in bill.extras if extra[0] != label))
        elif label in dict(bill.extras) or bill.yen + yen < 0:
            return
        else:
            adjusted = bill._replace(extras=(*bill.extras, (label, yen)))
        self.adjustments[start, bill.customer] = tuple(extra for extra in adjusted.extras if extra[0] != WAIVER)
        self.periods[start] = period._replace(bill=adjusted)

    def _rated_again(self, month):
        """Each open bill that is of that month or would be, with what it would be. None if it cannot be rated."""
        for start in sorted(self.periods):
            period = self.periods[start]
            if period.bill and not self.is_closed(start):
                try:
                    due = self.rate(period.read, self.periods)
                except Held:
                    due = None
                if month in (None, period.bill.month, due and due.month):
                    yield period, due

    def outdated(self, month):
        """By a period's start, the yen that a rebill would add. None if it cannot be rated."""
        found = {}
        for (read, bill, waived), due in self._rated_again(month):
            if due is None:
                found[read.start] = None
            else:
                is_waived = due.customer == bill.customer and 0 < waived == due.yen - bill.yen
                if (bill.placeholder and not due.placeholder) or (due.amounts != bill.amounts and not is_waived):
                    found[read.start] = due.yen - bill.yen
        return found

    def rebill(self, month, refunds_only):
        for period, due in self._rated_again(month):
            with suppress(Held):
                if due:
                    self._rebill(period, due, refunds_only)

    def _rebill(self, period, due, refunds_only):
        read, bill, _ = period
        is_real_now, rise = bill.placeholder and not due.placeholder, due.yen - bill.yen
        if refunds_only and due.customer != bill.customer:
            return
        waived = max(0, rise) if refunds_only else 0
        if not is_real_now and (waived or due.amounts == bill.amounts):
            self.periods[read.start] = period._replace(waived=waived)
            return
        revised = self._with(Period(read, due.less_a_waiver(waived), waived))
        for start, (_, other, _) in self.periods.items():
            if refunds_only and other and revised[start].bill.yen > other.yen * (revised[start].bill[0] == other[0]):
                return
        self.periods = revised
