"""The invoicing store: it posts each bill once, and keeps the closes, invoices and movements of the books."""
