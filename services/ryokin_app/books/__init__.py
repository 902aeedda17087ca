"""What customers are asked to pay, and what the accountants are told."""
