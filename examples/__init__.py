"""Applications that go through the HTTP API. Run one as `python -m examples.NAME`."""
