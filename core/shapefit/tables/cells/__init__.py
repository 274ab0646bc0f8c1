"""Infers the type of a column of cells, and parses its numbers or dates."""
