"""The stored form of an owner's labels, and the index and regression that are built from it."""
