"""Queries that delete submissions and files. `life_cycle` says when each may go."""
