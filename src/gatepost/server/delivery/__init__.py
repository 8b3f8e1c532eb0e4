"""Builds and sends mail and webhooks, without the database. `channels/` declares the formats of webhooks."""
