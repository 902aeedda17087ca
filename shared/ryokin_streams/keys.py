"""Key names. The braces put all of a partition's keys in one Redis Cluster slot."""

from zlib import crc32

LAYOUT = "ryokin:layout"
CATALOGS = "ryokin:{catalog}:documents"
SPOT_PRICES = "ryokin:{catalog}:spot-prices"
PUBLISHED_CATALOG = "ryokin:{catalog}:published"
CATALOG_CHANGES = "ryokin:{catalog}:change-logged"

BILLING_GROUP = "billing"
AUDIT_GROUP_PREFIX = "audit-"
INVOICING_GROUP = "invoicing"
MAX_PARTITIONS = 1024


class Keys:
    def __init__(self, partition: int) -> None:
        prefix = f"ryokin:{{{partition}}}:"
        self.partition = partition
        self.reads = prefix + "meter-read-completed"
        self.bills = prefix + "bill-calculated"
        self.rejections = prefix + "meter-read-rejected"
        self.contract_changes = prefix + "contract-changed"
        self.contract_rejections = prefix + "contract-rejected"
        self.void_notes = prefix + "void-noted"
        self.changes = prefix + "change-logged"
        self.invoices = prefix + "invoice-issued"
        self.book_notes = prefix + "books-noted"
        self.contracts = prefix + "contracts"
        self.ledger = prefix + "ledger"
        # Each period's latest read, until the archive holds it; and, compressed, those that a worker may need after.
        self.ledger_reads = prefix + "ledger-reads"
        self.kept_reads = prefix + "kept-reads"
        # Supply points with held reads, scored by the catalog generation that last failed them.
        self.held = prefix + "held"
        self.counts = prefix + "counts"
        # Set up with the partition, so that its absence shows a loss.
        self.mark = prefix + "mark"

    @property
    def inputs(self) -> tuple[str, ...]:
        return self.reads, self.contract_changes

    @property
    def outputs(self) -> tuple[str, ...]:
        of_billing = self.changes, self.bills, self.rejections, self.contract_rejections, self.void_notes
        return *of_billing, self.invoices, self.book_notes


def has_all_facts(archive_id: str) -> str:
    """The field of a partition's mark which says that this archive has its facts, or will get them from its streams."""
    return f"archive-{archive_id}"


def partition_of(supply_point_id: str, partitions: int) -> int:
    return crc32(supply_point_id.encode()) % partitions


def read_stream(supply_point_id: str, partitions: int = 1) -> str:
    """The stream that takes this supply point's reads."""
    return Keys(partition_of(supply_point_id, partitions)).reads
