"""Queries that store, list and search submissions and their files."""
