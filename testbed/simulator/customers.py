"""What each customer should have been asked to pay. Like the model, it imports nothing of ryokin."""

from collections import Counter


class Customers:
    """`asked` has the yen by customer and subject, which is a bill's id or an item's."""

    def __init__(self):
        self.asked, self.items, self._numbers, self._item_rows = {}, {}, [], {}

    def load_item(self, item_id, customer, month, yen, tax):
        """Whether the row is taken. One that has been corrected since is not."""
        row, rows = (customer, month, yen, tax), self._item_rows.setdefault(item_id, [])
        if row not in rows:
            rows.append(row)
            self.items[item_id] = customer, month, yen
        return row == rows[-1]

    def give(self, standing, is_due):
        """`standing` has each month and yen by customer and subject. Returns what this adds to each."""
        added = {}
        for key in {*standing, *self.asked}:
            month, yen = standing.get(key, (None, 0))
            if is_due(key, month):
                added[key] = yen - self.asked.pop(key, 0)
                if key in standing:
                    self.asked[key] = yen
        return {key: yen for key, yen in added.items() if yen}

    def standing_items(self):
        return {(customer, name): (month, yen) for name, (customer, month, yen) in self.items.items() if yen}

    def new_among(self, invoices):
        """What they add, by customer and subject. None may be forgotten, and a run gives a customer at most one."""
        numbers = [invoice.invoice_number for invoice in invoices]
        assert len(set(numbers)) == len(numbers), "a number is used twice"
        assert set(self._numbers) <= set(numbers), "an invoice has been forgotten"
        new, self._numbers = [invoice for invoice in invoices if invoice.invoice_number not in self._numbers], numbers
        assert len({invoice.customer_id for invoice in new}) == len(new), "a customer has two invoices from one run"
        added = Counter()
        for invoice in new:
            assert invoice.amount_yen == sum(line.amount_yen for line in invoice.items)
            for line in invoice.items:
                added[invoice.customer_id, line.bill_id or line.item_id] += line.amount_yen
        return {key: yen for key, yen in added.items() if yen}
