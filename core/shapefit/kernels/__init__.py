"""How numba kernels are compiled, cached, threaded and vectorised."""
