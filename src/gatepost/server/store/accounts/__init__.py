"""Queries for users, workspaces, API keys and the audit log."""
