"""Where a watcher learns what is in force: Kafka, live receivers or recordings."""
