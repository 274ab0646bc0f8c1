"""The HTTP API. It checks and stores jobs and evaluates models; it never fits."""
