"""What goes in and what comes out: reads, contracts, bills and rejections."""
