"""Plumbing for Kafka: connections, topics, the wire format, readers and writers."""
