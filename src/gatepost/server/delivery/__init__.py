"""Builds and sends mail and webhooks. Nothing here uses the database."""
