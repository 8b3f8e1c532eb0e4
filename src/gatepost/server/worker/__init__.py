"""Background jobs: sending deliveries, retention and the daily digest."""
