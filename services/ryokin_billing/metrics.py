"""The worker's Prometheus metrics, and its log of what it has committed."""

from typing import get_args

import structlog
from prometheus_client import Counter, Gauge, Histogram, Info

from ryokin.checks.settings import CHECKS
from ryokin.errors import FINAL_REASONS, Reason
from ryokin.ledger.outcomes import Outcomes
from ryokin_streams.consuming.logs import for_the_log

OUTCOMES = Counter("ryokin_outcomes", "Outcomes committed by this worker.", ["outcome", "reason"])
BATCH_SECONDS = Histogram(
    "ryokin_batch_seconds",
    "Time to decide and commit a batch.",
    buckets=(0.001, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 5),
)
LAG = Gauge("ryokin_lag", "Reads that no worker has taken yet.", ["partition"])
PENDING = Gauge("ryokin_pending", "Reads taken and not yet committed.", ["partition"])
HELD = Gauge("ryokin_held", "Reads held until their cause is mended.", ["partition"])
UNACCOUNTED = Gauge("ryokin_unaccounted", "Reads that left the stream with no outcome.", ["partition"])
LOST = Gauge("ryokin_partition_lost", "1 while a partition waits to be restored.", ["partition"])
DOUBTS = Counter("ryokin_doubts", "Reads that a check doubted: held, or billed as it is off.", ["check", "outcome"])
CATALOG = Info("ryokin_catalog", "The catalog in use.")

_SAFE_TO_LOG = ("missing_rate", "missing_index", "placeholder_rate", "overlap", "internal_error")

log = structlog.get_logger()


def start_counters_at_zero() -> None:
    """Prometheus sees no increase in a series that first appears above zero."""
    for reason in get_args(Reason):
        OUTCOMES.labels("rejected" if reason in FINAL_REASONS else "held", reason)
    for outcome in ("billed", "duplicate", "contract_rejected"):
        OUTCOMES.labels(outcome, "")
    OUTCOMES.labels("held", "invalid_read")
    for name, check in CHECKS.items():
        DOUBTS.labels(name, "held")
        if check.while_off == "warns":
            DOUBTS.labels(name, "billed")


def report(partition: int, outcomes: Outcomes, seconds: float) -> None:
    BATCH_SECONDS.observe(seconds)
    if billed := outcomes.billed_event_ids:
        OUTCOMES.labels("billed", "").inc(len(billed))
        log.info("billed", partition=partition, bills=len(outcomes.bills), event_ids=billed)
    if duplicates := outcomes.duplicate_event_ids:
        OUTCOMES.labels("duplicate", "").inc(len(duplicates))
        log.info("duplicate", partition=partition, event_ids=duplicates)
    for warning in outcomes.warnings:
        DOUBTS.labels(warning.check, "billed").inc()
        log.warning(
            "billed_in_doubt",
            partition=partition,
            event_id=warning.event_id,
            check=warning.check,
            detail=for_the_log(warning.cause),
        )
    for rejection in outcomes.rejections:
        outcome = "held" if rejection.retryable else "rejected"
        OUTCOMES.labels(outcome, rejection.reason).inc()
        # Other messages may quote the input, and so a customer's name. They are in the rejection.
        detail = {"detail": for_the_log(rejection.detail)} if rejection.reason in _SAFE_TO_LOG else {}
        if rejection.check:
            DOUBTS.labels(rejection.check, "held").inc()
            detail = {"check": rejection.check, "detail": for_the_log(rejection.detail)}
        log.warning(
            outcome,
            partition=partition,
            event_id=rejection.event_id,
            reason=rejection.reason,
            source_id=rejection.source_id,
            **detail,
        )
