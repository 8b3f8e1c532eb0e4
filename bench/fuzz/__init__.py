"""Fuzzes our own parsers with atheris."""
