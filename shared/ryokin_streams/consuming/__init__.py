"""What the services share in reading streams: groups, the consumer loop, retries, logs, metrics and retention."""
