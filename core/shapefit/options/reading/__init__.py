"""The first stage: from a vendor's table to the quotes of a chain."""
