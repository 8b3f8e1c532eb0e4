"""Readers of text, JSON and urlencoded data, for the public routes and for importing."""
