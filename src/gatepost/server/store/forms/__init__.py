"""Queries for forms, and for what is kept about each: counts, notices, gate log and training examples."""
