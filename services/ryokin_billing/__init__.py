"""The billing service: reads in, bills out."""
