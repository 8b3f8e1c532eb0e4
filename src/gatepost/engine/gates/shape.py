"""The request's method, encoding and size, and that its form is live. The server checks them as it reads."""

from ..gate import Gate

GATE = Gate("shape", None, {}, title="Shape")
