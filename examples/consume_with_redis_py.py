"""Post each bill once, with nothing but redis-py and SQLite. Prints each customer's balance."""

import json
import os
import sqlite3

import redis

GROUP, CONSUMER = "accounts", "accounts-1"
client = redis.Redis.from_url(os.environ["RYOKIN_REDIS_URL"], protocol=2)
books = sqlite3.connect("accounts.sqlite3")
books.execute("CREATE TABLE IF NOT EXISTS posted (bill, revision, customer, yen, PRIMARY KEY (bill, revision))")


def post(bill: dict) -> None:
    row = bill["bill_id"], bill["revision"], bill["customer_id"], bill["delta_yen"]
    books.execute("INSERT OR IGNORE INTO posted VALUES (?, ?, ?, ?)", row)
    # A failover can issue a revision again. The same is harmless; a different one needs a person.
    if books.execute("SELECT * FROM posted WHERE bill = ? AND revision = ?", row[:2]).fetchone() != row:
        raise SystemExit(f"{row[0]} revision {row[1]} came again with other content")


for partition in range(int(client.hget("ryokin:layout", "partitions") or 1)):
    stream = f"ryokin:{{{partition}}}:bill-calculated"
    try:
        client.xgroup_create(stream, GROUP, id="0", mkstream=True)
    except redis.ResponseError as error:
        if "BUSYGROUP" not in str(error):
            raise
    for position in ("0", ">"):  # what was in hand at a crash, then what is new
        while (reply := client.xreadgroup(GROUP, CONSUMER, {stream: position}, count=500)) and reply[0][1]:
            with books:
                for _, fields in reply[0][1]:
                    post(json.loads(fields[b"__data__"]))
            client.xack(stream, GROUP, *(entry_id for entry_id, _ in reply[0][1]))  # only after the commit

for customer, yen in books.execute("SELECT customer, sum(yen) FROM posted GROUP BY customer"):
    print(customer, yen)
