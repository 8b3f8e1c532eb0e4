"""The owner's side of delivery: the mail account, resending, and the links in a notification."""
