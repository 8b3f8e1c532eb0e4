"""Builds mail, and sends it by SMTP or through a provider's API. `mailer.open_mailer` chooses the way."""
