"""The input and output that the gates need: counters, CAPTCHA providers, scoring, and the HTTP client."""
