"""From a read's entry to its bill's entry, by Redis's clock, at 1,000 reads a second."""

import json
import time
from statistics import quantiles

from benchmarks.harness import contracts, fresh_site, milliseconds, reads

READS_A_SECOND = 1000
SECONDS = 20


def main() -> None:
    count = READS_A_SECOND * SECONDS
    with fresh_site() as (site, _):
        site.import_contracts(contracts(count))
        site.serve()
        sent, start = {}, time.perf_counter()
        for number, read in enumerate(reads(count)):
            time.sleep(max(0, start + number / READS_A_SECOND - time.perf_counter()))
            sent[read["event_id"]] = site.client.xadd(site.key("meter-read-completed"), {"__data__": json.dumps(read)})
        offered = count / (time.perf_counter() - start)
        site.wait_for_bills(count)
        bills = site.client.xrange(site.key("bill-calculated"))
    delays = [milliseconds(i) - milliseconds(sent[json.loads(fields[b"__data__"])["event_id"]]) for i, fields in bills]
    cuts = quantiles(delays, n=100)
    print(f"Latency at {offered:,.0f} reads/s: p50 {cuts[49]:.0f} ms, p99 {cuts[98]:.0f} ms (target: under 50 ms)")


if __name__ == "__main__":
    main()
