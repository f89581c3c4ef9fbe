"""Running batches: executors, cores and clusters, and the reasons for failed runs."""
