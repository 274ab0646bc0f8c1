"""/v1/models: fitted functions, and queries of them."""
