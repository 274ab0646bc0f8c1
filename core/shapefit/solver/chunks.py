"""How planes are shared among threads.

The distribution is block-cyclic, in runs of planes, and each chunk adds up its own results. The
number of chunks depends on the problem alone, so the number of threads changes no digit of a fit.
"""

from shapefit.kernels.compiling import inlined

RUN_LENGTH = 32


def chunk_count(n: int, d: int) -> int:
    """The number of chunks for n points in d columns.

    It is one, and so there are no threads, where waking them would cost more than they save.
    """
    if n * (d + 4) < 6000:
        return 1
    return 2 if n < 4000 else 4 if n < 40_000 else 8


@inlined
def next_plane(j: int, chunks: int) -> int:
    """The plane after j in the same chunk, where chunk c starts with plane c × RUN_LENGTH."""
    return j + 1 if (j + 1) % RUN_LENGTH else j + 1 + (chunks - 1) * RUN_LENGTH
