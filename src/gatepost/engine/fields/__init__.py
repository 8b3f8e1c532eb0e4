"""Understands a form's fields: which is the name, mailbox, subject or message, and who wrote each."""
