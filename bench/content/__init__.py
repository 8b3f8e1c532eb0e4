"""The content filter's accuracy and cost, and what an owner's labels add."""
