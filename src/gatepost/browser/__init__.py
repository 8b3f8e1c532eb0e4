"""What a visitor's browser receives: the scripts, their JSON and texts, and the challenge page.

The server and the framework integrations share it, so it uses no web framework.
"""
