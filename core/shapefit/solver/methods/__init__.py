"""The iterative methods: constraint generation around proxALM, ADMM, and one for one column."""
