"""Finds the table in a grid of cells, as CSV files and workbooks need."""
