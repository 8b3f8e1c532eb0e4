"""The input and output that the gates need: counters, CAPTCHA providers and batched scoring."""
