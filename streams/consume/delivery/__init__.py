"""Notices to webhooks, MQTT and chat: at least once, in order, and each target by itself."""
