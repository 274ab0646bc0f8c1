"""Convex regression in this process, with no service."""
