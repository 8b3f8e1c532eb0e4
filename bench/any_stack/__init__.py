"""Real clients, WordPress and the examples against a real server, all on loopback."""
