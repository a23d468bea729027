"""Plumbing between Saiki and Kafka. It moves records, and knows nothing of what a warning means.

Getting in         connection, oauth, sasl_sessions, rights, outage
The topics         topics (each one's settings), topic_check
A record's bytes   wire, registry; for the frames topic batches, batch_schemas, frame_values
Headers            on_air, site_counts
Writing            producer
Reading            reader (a subscriber's, in order), group (one member's share of a topic)
aiokafka's faults  aiokafka_fixes
"""
