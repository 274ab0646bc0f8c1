"""/v1/tables: uploaded files."""
