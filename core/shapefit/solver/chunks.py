"""How planes are shared among threads.

Planes are dealt to chunks in runs, like cards, and each chunk adds up its own results. The number
of chunks depends on the problem alone, so the number of threads changes no digit of a fit.
"""

from shapefit.kernels.compiling import inlined

RUN = 32


def chunk_count(n: int, d: int) -> int:
    """One chunk, and so no threads, where waking them would cost more than they save."""
    if n * (d + 4) < 6000:
        return 1
    return 2 if n < 4000 else 4 if n < 40_000 else 8


@inlined
def next_plane(j: int, chunks: int) -> int:
    """The plane after j in the same chunk. Chunk c starts with plane c × RUN."""
    return j + 1 if (j + 1) % RUN else j + 1 + (chunks - 1) * RUN
