"""What sending mail and webhooks costs."""
