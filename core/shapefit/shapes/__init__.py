"""The sets in which slopes must lie."""
