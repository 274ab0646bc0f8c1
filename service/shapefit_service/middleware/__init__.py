"""ASGI middleware: request metrics, access control and the fast path of queries."""
