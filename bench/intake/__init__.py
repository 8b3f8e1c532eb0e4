"""Checks on the form route: that every success is stored, and that a reply's time tells no verdict."""
