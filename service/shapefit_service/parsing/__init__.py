"""Receives request bodies, parses them, and holds them to the limits."""
