"""Reads the files that people save. Start at `reading.read_table`.

Each format becomes a `Table` of typed columns. CSV and xlsx first become a `Grid` of cells,
in which `layout` finds the header and the data, and `kinds` gives each column its type.
"""
