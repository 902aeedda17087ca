"""Runs steps on the model, on a site that suffers losses, and on its twin that suffers none."""

import re
from collections import Counter

from testbed.simulator.customers import Customers
from testbed.simulator.installation import Installation
from testbed.simulator.losses import Losses
from testbed.simulator.model import Held, SupplyPoint
from testbed.simulator.steps import LOSSES
from testbed.simulator.world import FIRST_PRICE, MONTHS, POINTS, Price, Read, contract_event, read_event

# A gap in the archive loses final rejections, which decide no money.
_NOT_COMPARED_WITH_THE_TWIN = ("rejected",)


def bill_id(point, start):
    return f"{POINTS[point]}-{start.replace('-', '')}"


def require_equal(what, found, expected):
    if isinstance(found, dict) and found != expected:
        keys = [key for key in {*found, *expected} if found.get(key, "none") != expected.get(key, "none")]
        found, expected = ({key: own[key] for key in keys if key in own} for own in (found, expected))
    assert found == expected, f"{what}:\n     found {found}\n  expected {expected}"


class Simulation:
    def __init__(self, servers, folder, history_months):
        self.prices = dict.fromkeys(MONTHS, Price(FIRST_PRICE))
        self.model = {name: SupplyPoint(name, self.prices, history_months) for name in POINTS}
        self.site = Installation(servers[0], folder / "site", history_months)
        self.twin = Installation(servers[1], folder / "twin", history_months)
        self.customers, self.has_accepted = Customers(), False
        self.sites, self.losses = (self.site, self.twin), Losses(self.site)

    async def __aenter__(self):
        for site in self.sites:
            await site.set_up(self.prices)
        for store in ("redis", "archive", "invoicing"):
            self.losses.save(store)
        return self

    async def __aexit__(self, *_):
        for site in self.sites:
            await site.stop()

    async def run(self, step):
        name, *arguments = step
        if name in LOSSES and not hasattr(self, name):
            await getattr(self.losses, name)()
        else:
            await getattr(self, name)(*arguments)
        touched = [arguments[0]] if arguments and arguments[0] in POINTS and name not in LOSSES else list(POINTS)
        await self._catch_up(touched)
        for point in touched:
            await self._check(point, self._month_of(step))
        require_equal("replay", self.site.replay_differences(), [])
        if name in LOSSES:
            await self.compare_with_the_twin()

    async def _catch_up(self, points):
        for point in points:
            self.model[point].retry()
        only = POINTS[points[0]] if len(points) == 1 else None
        for site in self.sites:
            await site.run_worker(only)
        await self.site.run_consumers(only)

    def _month_of(self, step):
        """The last that it names; or the next, if it names a period by its start."""
        index = max((n for n, month in enumerate(MONTHS) if month in str(step)), default=2)
        return MONTHS[index + (step[0] in ("adjust", "release", "withdraw", "mend", "fail_over"))]

    # Steps

    async def publish(self, point, *reads):
        for read in reads:
            self.model[point].receive(Read(*read))
            self.model[point].retry()
        for site in self.sites:
            await site.send("reads", [read_event(point, Read(*read)) for read in reads])

    async def correct(self, point, read):
        self.model[point].correct(Read(*read))
        for site in self.sites:
            await site.publish_with_correct(read_event(point, Read(*read)))

    async def contract(self, point, valid_from, customer, amperes, how):
        versions, event = self.model[point].versions, contract_event(point, valid_from, customer, amperes)
        if how == "replace":
            versions.clear()
        versions[valid_from] = customer, amperes
        for site in self.sites:
            if how == "event":
                await site.send("contract_changes", [event])
            else:
                await site.import_contract(event, "replace" if how == "replace" else "merge")

    async def history(self, point, customer, replaces, *reads):
        reads = [Read(*read) for read in reads]
        self.model[point].load_history(reads, customer, replaces)
        rows = [read_event(point, read) | {"customer_id": customer, "billing_month": read.end[:7]} for read in reads]
        for site in self.sites:
            await site.import_history(rows, replaces=replaces)

    async def remove_history(self, point, month):
        self.model[point].remove_history(month)
        for site in self.sites:
            await site.remove_history(POINTS[point], month)

    async def price(self, month, yen, placeholder):
        self.prices[month] = Price(yen, placeholder)
        if yen is None:
            del self.prices[month]
        for site in self.sites:
            await site.publish_prices(self.prices)

    async def rebill(self, point, month, refunds_only):
        self.model[point].rebill(month, refunds_only)
        for site in self.sites:
            await site.rebill(POINTS[point], month, refunds_only=refunds_only)

    async def adjust(self, point, start, label, yen):
        self.model[point].adjust(start, label, yen)
        await self.twin.run_consumers(POINTS[point])  # the bill's own terms come from the archive
        for site in self.sites:
            await site.adjust(bill_id(point, start), label, yen)

    async def _review(self, action, point, start, *usage):
        getattr(self.model[point], action)(start, *usage)
        for site in self.sites:
            await site.review(action, POINTS[point], start, *usage)

    async def release(self, *arguments):
        await self._review("release", *arguments)

    async def withdraw(self, *arguments):
        await self._review("withdraw", *arguments)

    async def mend(self, *arguments):
        await self._review("mend", *arguments)

    async def accept(self, point, month, kind, stands):
        self.has_accepted = True
        for site in self.sites:
            await site.accept(POINTS[point], month, kind, stands)

    async def trim(self):
        await self.site.trim()

    async def save(self, store):
        self.losses.save(store)

    async def lose_partition(self, point):
        await self.losses.lose_partition(self.site.connection.keys_of(POINTS[point]).partition)

    async def fail_over(self, start):
        """A replica that lacks one correction is promoted, and bills the next under the same revision."""
        home = self.model["home"]
        period = home.periods.get(start)
        if not period or not period.bill or period.bill.extras or period.waived or home.held or home.is_closed(start):
            return
        try:
            if home.rate(period.read, home.periods).customer != period.bill.customer:
                return
        except Held:
            return
        self.losses.save("redis")
        await self.publish("home", period.read._replace(revision=period.read.revision + 1, usage=71))
        await self._catch_up(["home"])
        self.losses.rewind_redis()
        await self.publish("home", period.read._replace(revision=period.read.revision + 2, usage=72))
        await self._catch_up(["home"])
        await self.losses.settle_a_failover()

    def _standing_bills(self, month):
        for point in self.model.values():
            for start, period in point.periods.items():
                if period.bill and period.bill.month == month:
                    yield point.name, start, period.bill

    async def close(self, month):
        await self.twin.run_consumers()
        (obstacles, yen), (twins, _) = [await site.close(month) for site in self.sites]
        require_equal(f"the total of {month}", yen, sum(bill.yen for _, _, bill in self._standing_bills(month)))
        found, expected = (
            sorted(o for o in own if o[0] not in _NOT_COMPARED_WITH_THE_TWIN) for own in (obstacles, twins)
        )
        require_equal(f"the close of {month}, against the twin's", found, expected)

    def _standing(self):
        """Each bill's month and yen, by its customer and id."""
        bills = (bill for month in MONTHS for bill in self._standing_bills(month))
        return {(bill.customer, bill_id(point, start)): (bill.month, bill.yen) for point, start, bill in bills}

    async def statements(self, month):
        written, drafts = await self.site.statements(month), set()
        for point, start, bill in self._standing_bills(month):
            own = [html for name, html in written.items() if name.startswith(bill_id(point, start))]
            assert any(f"{bill.yen:,}" in html for html in own), f"no statement of {start} shows {bill.yen:,} yen"
            drafts |= {(bill.customer, bill_id(point, start))} if bill.placeholder else set()
        refunded = {
            (re.search("お客さま番号</th><td>(.)", html)[1], name.rpartition("-")[0])
            for name, html in written.items()
            if "適格返還請求書" in html
        }
        self.customers.give(
            self._standing(), lambda key, own: (own == month and key not in drafts) if own else key in refunded
        )

    async def item(self, item_id, customer, month, yen, tax):
        is_taken = self.customers.load_item(item_id, customer, month, yen, tax)
        assert await self.site.import_item(item_id, customer, month, yen, tax) == is_taken

    async def issue(self, month):
        """Afterwards each customer has been asked for just what stands, but for what was named as left out."""
        left_out, customers = await self.site.issue(month), self.customers
        self._check_left_out(month, left_out)

        def is_due(key, own_month):
            is_in_time = key in customers.asked or own_month <= month
            return is_in_time and key not in left_out and (key[0], None) not in left_out

        expected = customers.give(self._standing() | customers.standing_items(), is_due)
        require_equal("the invoices", customers.new_among(self.site.invoices()), expected)

    def _check_left_out(self, month, left_out):
        """A bill is left out only for a cause, and one with a cause goes out only if a person may have accepted it."""
        for name, point in self.model.items():
            outdated = point.outdated(None)
            for start, (_, bill, _) in point.periods.items():
                key, has_cause = (
                    bill and (bill.customer, bill_id(name, start)),
                    start in outdated or (bill and bill.placeholder),
                )
                assert has_cause or key not in left_out, f"{key} is left out for no cause"
                if has_cause and bill.month <= month and key not in self.customers.asked and not self.has_accepted:
                    assert key in left_out, f"{key} has gone out"

    # Checks

    async def _check(self, point, month):
        model = self.model[point]
        periods, held = await self.site.ledger(POINTS[point])
        expected = {
            start: (read.revision, bill and (bill.customer, bill.month, bill.yen))
            for start, (read, bill, _) in model.periods.items()
            if not model.is_closed(start)
        }
        require_equal(f"{point}'s ledger", {start: period[:2] for start, period in periods.items()}, expected)
        require_equal(f"{point}'s held reads", held, {key: hold.read.usage for key, hold in model.held.items()})
        past = {r.start: (r.end, r.usage, whose) for r, whose in model.history.values() if r.end > model.closed_before}
        require_equal(f"{point}'s history", await self.site.history(POINTS[point]), past)
        self._check_postings(point, periods)
        await self._check_close_and_rebill(point, month)

    def _check_postings(self, point, periods):
        """Each customer's deltas sum to their standing bills, and no revision is missing."""
        sums, revisions = Counter(), Counter()
        for name, revision, customer, delta_yen in self.site.posted(POINTS[point]):
            sums[name, customer] += delta_yen
            revisions[name] += 1
            require_equal(f"the revisions of {name}", revision, revisions[name])
        standing = {start: period.bill for start, period in self.model[point].periods.items() if period.bill}
        expected = {(bill_id(point, start), bill.customer): bill.yen for start, bill in standing.items() if bill.yen}
        require_equal(f"{point}'s report", self.site.reported(POINTS[point]), expected)
        require_equal(f"{point}'s postings", {key: yen for key, yen in sums.items() if yen}, expected)
        for start, (_, _, revision) in periods.items():
            require_equal(f"the postings of {bill_id(point, start)}", revisions[bill_id(point, start)], revision)

    async def _check_close_and_rebill(self, point, month):
        expected = {bill_id(point, start): yen for start, yen in self.model[point].outdated(month).items()}
        require_equal(f"{point}'s outdated bills of {month}", await self.site.outdated(POINTS[point], month), expected)
        findings = await self.site.rebill(POINTS[point], month, apply=False)
        acted_on = {found["bill_id"] for found in findings if found["type"] in ("revision", "not-rated")}
        if point != "plant":  # there, revising one bill may change what the next should be
            waived = {bill_id(point, start) for start, period in self.model[point].periods.items() if period.waived}
            require_equal(f"{point}'s rebill of {month}", acted_on - waived, expected.keys() - waived)
        require_equal(f"whether a rebill of {month} acts", bool(acted_on) or not expected, True)

    async def compare_with_the_twin(self):
        await self.twin.run_consumers()
        for name, point in POINTS.items():
            for look in ("ledger", "history", "terms"):
                found, expected = [await getattr(site, look)(point) for site in self.sites]
                require_equal(f"{name}'s {look}, against the twin's", found, expected)
        require_equal("the invoices", self.customers.new_among(self.site.invoices()), {})
        require_equal("reconcile", await self.site.differences(), [])
        require_equal("status", await self.site.faults(), [])
