"""What follows the close: invoices and account items for customers, and reports and accruals for accountants."""
