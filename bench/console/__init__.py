"""How fast the console answers with a million submissions, and its screenshots."""
