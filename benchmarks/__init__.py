"""Benchmarks: `python -m benchmarks.NAME [--quick]` prints a Markdown table."""
