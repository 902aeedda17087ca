# Prometheus rules. docs/runbook.md says what to do about each.
groups:
  - name: ryokin
    rules:
      # What each counter has counted in the last hour. increase() alone misses what was counted before the first scrape,
      # so a counter counts in full if its process is younger than that, or if it had not been seen an hour ago.
      - record: ryokin:archive_problems:last_hour
        expr: >-
          ryokin_archive_problems_total > 0 and on (job, instance) time() - process_start_time_seconds < 3600
          or ryokin_archive_problems_total > 0 unless last_over_time(ryokin_archive_problems_total[1d] offset 1h)
          or increase(ryokin_archive_problems_total[1h])
      - record: ryokin:invoicing_problems:last_hour
        expr: >-
          ryokin_invoicing_problems_total > 0 and on (job, instance) time() - process_start_time_seconds < 3600
          or ryokin_invoicing_problems_total > 0 unless last_over_time(ryokin_invoicing_problems_total[1d] offset 1h)
          or increase(ryokin_invoicing_problems_total[1h])
      - record: ryokin:doubts:last_hour
        expr: >-
          ryokin_doubts_total > 0 and on (job, instance) time() - process_start_time_seconds < 3600
          or ryokin_doubts_total > 0 unless last_over_time(ryokin_doubts_total[1d] offset 1h)
          or increase(ryokin_doubts_total[1h])
      - record: ryokin:outcomes:last_hour
        expr: >-
          ryokin_outcomes_total > 0 and on (job, instance) time() - process_start_time_seconds < 3600
          or ryokin_outcomes_total > 0 unless last_over_time(ryokin_outcomes_total[1d] offset 1h)
          or increase(ryokin_outcomes_total[1h])

      - alert: RyokinNoWorker
        expr: absent(ryokin_catalog_info)
        for: 5m
        labels: {severity: page}
        annotations: {summary: No billing worker is being scraped.}
      - alert: RyokinNoAudit
        expr: absent(ryokin_service{name="audit"})
        for: 15m
        labels: {severity: page}
        annotations: {summary: No audit service is being scraped.}
      - alert: RyokinNoInvoicing
        expr: absent(ryokin_service{name="invoicing"})
        for: 15m
        labels: {severity: page}
        annotations: {summary: No invoicing service is being scraped.}
      - alert: RyokinConsumerBehind
        expr: max by (group) (ryokin_consumer_behind_seconds) > 900
        for: 15m
        labels: {severity: ticket}
        annotations: {summary: "The group {{ $labels.group }} is not taking its entries."}
      - alert: RyokinPartitionLost
        expr: max by (partition) (ryokin_partition_lost) > 0
        labels: {severity: page}
        annotations: {summary: "Partition {{ $labels.partition }} has lost its data, and bills nothing."}
      - alert: RyokinNotReady
        expr: ryokin_ready == 0
        for: 5m
        labels: {severity: page}
        annotations: {summary: "{{ $labels.instance }} cannot use Redis or its store."}
      - alert: RyokinReadsUnaccounted
        expr: max by (partition) (ryokin_unaccounted) != 0
        for: 5m
        labels: {severity: page}
        annotations: {summary: "Reads left partition {{ $labels.partition }} with no outcome."}
      - alert: RyokinConsumerProblem
        expr: ryokin:archive_problems:last_hour > 0 or ryokin:invoicing_problems:last_hour > 0
        labels: {severity: page}
        annotations: {summary: "The archive has a gap, a revision came twice with other content, or an entry is unreadable."}
      - alert: RyokinBacklog
        expr: max by (partition) (min_over_time(ryokin_lag[15m]) + min_over_time(ryokin_pending[15m])) > 1000
        for: 15m
        labels: {severity: ticket}
        annotations: {summary: "Partition {{ $labels.partition }} is not catching up."}
      - alert: RyokinReadsHeld
        expr: max by (partition) (ryokin_held) > 0
        for: 4h
        labels: {severity: ticket}
        annotations: {summary: "Reads on partition {{ $labels.partition }} wait for a contract, a price or review."}
      - alert: RyokinReadsForReview
        expr: sum by (check) (ryokin:doubts:last_hour{outcome="held"}) > 0
        labels: {severity: ticket}
        annotations: {summary: "The check {{ $labels.check }} holds reads until a person acts."}
      - alert: RyokinBilledInDoubt
        expr: sum by (check) (ryokin:doubts:last_hour{outcome="billed"}) > 0
        labels: {severity: ticket}
        annotations: {summary: "Reads were billed though {{ $labels.check }} doubts them, as that check is off."}
      - alert: RyokinInternalError
        expr: ryokin:outcomes:last_hour{reason="internal_error"} > 0
        labels: {severity: ticket}
        annotations: {summary: A bug in rating is holding reads.}
      - alert: RyokinRejections
        expr: sum by (outcome, reason) (ryokin:outcomes:last_hour{outcome=~".*rejected"}) > 0
        labels: {severity: ticket}
        annotations: {summary: Input was turned away and must be sent again.}
