"""Sends every HTTP request that Gatepost makes, with httpcore, which is httpx's transport.

`client.HttpClient` is for asyncio and `blocking.BlockingClient` for threads. Both limit a request's total
time and its reply's size, follow no redirect, keep no cookie and log no URL. They load megabytes of code and
certificates, so import them only once there is something to send. `replies` is cheap to import.
"""
