"""Real servers, browsers and clients on loopback, shared by `tests/` and `bench/`."""
