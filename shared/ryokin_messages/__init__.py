"""What ryokin says, as data; and its English and Japanese texts. This package imports no other part of ryokin."""
