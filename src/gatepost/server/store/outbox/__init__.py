"""Queries for the queue of deliveries, its paused destinations and the mail account."""
