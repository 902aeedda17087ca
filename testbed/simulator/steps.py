"""Draws the steps of a script. A step is a name and plain arguments, and may be run in any state, so any can be cut."""

import random

from testbed.simulator.world import FIRST_PRICE, MONTHS, POINTS, READING_DAYS, TOO_MUCH, Read, later

LOSSES = (
    "lose_redis",
    "lose_partition",
    "put_redis_back",
    "lose_invoicing",
    "put_invoicing_back",
    "lose_archive",
    "put_archive_back",
    "put_everything_back",
    "fail_over",
)
_WEIGHTS = {
    "next_read": 16,
    "late_read": 3,
    "many_reads": 1.5,
    "misdated_read": 2,
    "repeat": 5,
    "correction": 8,
    "file_correction": 5,
    "void": 3,
    "move": 3,
    "contract_edit": 4,
    "replace": 2,
    "history": 3,
    "remove_history": 1.5,
    "price": 6,
    "rebill": 8,
    "adjust": 6,
    "review": 8,
    "accept": 2,
    "trim": 3,
    "close": 2,
    "statements": 0.7,
    "issue": 4,
    "item": 2,
    "save": 3,
    "loss": 3,
}


class Author:
    """It looks at the model as it goes, so that most steps find something to act on."""

    def __init__(self, seed):
        self.chance, self._sent = random.Random(seed), []
        self.history_months = self.chance.choice([6, 6, 36])

    def opening(self):
        for point in POINTS:
            yield "contract", point, self.chance.choice([READING_DAYS[0], "2023-01-09"]), "A", 30, "import"

    def next_step(self, model):
        (kind,) = self.chance.choices(list(_WEIGHTS), list(_WEIGHTS.values()))
        return getattr(self, f"_{kind}")(model[self.chance.choice(["home", "plant", "plant", "home", "gas"])])

    def _read(self, point, start, end, revision):
        usage = TOO_MUCH if self.chance.random() < 0.1 else self.chance.choice([50, 100, 200, 260])
        kw = self.chance.choice([90, 99, 100, 100, 150]) if point.name == "plant" else None
        return Read(start, end, revision, usage, kw)

    def _publish(self, point, *reads, how="publish"):
        self._sent += [(point.name, read) for read in reads]
        return how, point.name, *map(tuple, reads)

    def _next_index(self, point):
        latest = max([*point.periods, *(start for start, _ in point.held)], default="")
        return min(sum(day <= latest for day in READING_DAYS), len(READING_DAYS) - 2)

    def _new_read(self, point, index):
        return self._read(point, *READING_DAYS[index : index + 2], 1)

    def _known(self, point):
        """A read that is billed, void or held; most often a recent one."""
        reads = sorted([*(p.read for p in point.periods.values()), *(h.read for h in point.held.values())], key=str)
        return self.chance.choice(reads[-self.chance.choice([2, 4, 30]) :] or [self._new_read(point, 0)])

    def _month(self, point):
        return self._known(point).end[:7]

    def _next_read(self, point):
        return self._publish(point, self._new_read(point, self._next_index(point)))

    def _late_read(self, point):
        index = self.chance.randrange(min(self._next_index(point) + 3, len(READING_DAYS) - 1))
        return self._publish(point, self._new_read(point, index))

    def _many_reads(self, point):
        indices = range(self._next_index(point), len(READING_DAYS) - 1)[: self.chance.randint(3, 14)]
        return self._publish(point, *(self._new_read(point, index) for index in indices))

    def _misdated_read(self, point):
        end = self._known(point).end
        return self._publish(point, self._read(point, later(READING_DAYS[READING_DAYS.index(end) - 1], 3), end, 1))

    def _repeat(self, point):
        if not self._sent:
            return self._next_read(point)
        name, read = self.chance.choice(self._sent[-self.chance.choice([5, 100]) :])
        return self.chance.choice(["publish", "correct"]), name, tuple(read)

    def _correction(self, point):
        known = self._known(point)
        revision = known.revision + self.chance.choice([0, 1, 1, 1, 2])
        return self._publish(point, self._read(point, known.start, known.end, revision))

    def _file_correction(self, point):
        known = self._known(point)
        return self._publish(point, self._read(point, known.start, known.end, 1), how="correct")

    def _void(self, point):
        known = self._known(point) if self.chance.random() < 0.8 else self._new_read(point, self._next_index(point))
        return self._publish(point, Read(known.start, known.end, known.revision + 1, None))

    def _contract(self, point, valid_from, customer, how=None):
        amperes = self.chance.choice([20, 30, 40, 50])
        return "contract", point.name, valid_from, customer, amperes, how or self.chance.choice(["import", "event"])

    def _move(self, point):
        return self._contract(point, self._known(point).end, self.chance.choice("ABC"))

    def _contract_edit(self, point):
        valid_from = self.chance.choice(sorted(point.versions) or READING_DAYS)
        customer = point.versions.get(valid_from, "A")[0]
        return self._contract(point, valid_from, self.chance.choice([customer] * 3 + ["A", "B"]))

    def _replace(self, point):
        valid_from = self.chance.choice(["2023-01-09", *READING_DAYS[:1] * 4, READING_DAYS[2]])
        return self._contract(point, valid_from, self.chance.choice("AAB"), "replace")

    def _history(self, point):
        index = self.chance.randrange(min(self._next_index(point) + 2, len(READING_DAYS) - 1))
        reads = [self._new_read(point, n) for n in range(index, len(READING_DAYS) - 1)[: self.chance.randint(1, 4)]]
        if self.chance.random() < 0.3 and (known := self._known(point)).usage:
            reads = [known._replace(revision=1)]
        self._sent += [(point.name, read) for read in reads]
        return "history", point.name, self.chance.choice("AAB"), self.chance.random() < 0.5, *map(tuple, reads)

    def _remove_history(self, point):
        months = sorted(past.end[:7] for past, _ in point.history.values())
        return "remove_history", point.name, self.chance.choice(months or MONTHS)

    def _price(self, point):
        lacking = [month for month in MONTHS if month not in point.prices]
        if lacking and self.chance.random() < 0.5:
            return "price", self.chance.choice(lacking), FIRST_PRICE, False
        month = self.chance.choice([self._month(point)] * 3 + [READING_DAYS[self._next_index(point) + 1][:7]])
        yen = self.chance.choice([None, FIRST_PRICE - 1, FIRST_PRICE, FIRST_PRICE, FIRST_PRICE + 2])
        return "price", month, yen, self.chance.random() < 0.25

    def _rebill(self, point):
        return "rebill", point.name, self.chance.choice([None, self._month(point)]), self.chance.random() < 0.6

    def _adjust(self, point):
        yen = self.chance.choice([None, None, -300, -2000, -5000, 500])
        return "adjust", point.name, self._known(point).start, self.chance.choice("xy"), yen

    def _review(self, point):
        if not point.held:
            return self._publish(point, self._new_read(point, self._next_index(point))._replace(usage=TOO_MUCH))
        start, _ = self.chance.choice(sorted(point.held))
        action = self.chance.choice(["release", "withdraw", "mend", "mend"])
        return action, point.name, start, *([self.chance.choice([70, 260, TOO_MUCH])] if action == "mend" else [])

    def _accept(self, point):
        kind = self.chance.choice(["outdated", "no-bill", "placeholder", "unused-credit", "demand-history"])
        return "accept", point.name, self._month(point), kind, self.chance.random() < 0.8

    def _trim(self, _):
        return ("trim",)

    def _close(self, point):
        return "close", self._month(point)

    def _statements(self, point):
        return "statements", self._month(point)

    def _issue(self, point):
        return "issue", self._month(point)

    def _item(self, point):
        item_id, customer, yen = (
            self.chance.choice("ij"),
            self.chance.choice("AAB"),
            self.chance.choice([0, 330, -9000]),
        )
        return "item", item_id, customer, self._month(point), yen, self.chance.choice(["taxable", "untaxed"])

    def _save(self, _):
        return "save", self.chance.choice(["redis", "redis", "archive", "archive", "invoicing"])

    def _loss(self, point):
        loss = self.chance.choice([*LOSSES, "lose_redis", "put_redis_back"])
        if loss == "fail_over":
            return loss, self._known(point).start
        return (loss, point.name) if loss == "lose_partition" else (loss,)
