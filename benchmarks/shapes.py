"""The paper's six functions with their shapes, through HTTP, to a KKT residual of 1e-6."""

from benchmarks.harness import is_quick, print_header, print_row, seconds, size
from benchmarks.problems import as_in_the_paper, six_functions
from benchmarks.service import Timed, running_service

QUICK = [(5, 500), (50, 500), (100, 500)]
FULL = [(5, 1000), (5, 4000), (50, 1000), (50, 4000), (100, 1000), (100, 4000)]


def main() -> None:
    sizes = QUICK if is_quick(__doc__) else FULL
    paper = ["The paper's at (100, 4,000), on its machine"] if sizes is FULL else []
    print_header("Seconds", *(size(d, n) for d, n in sizes), *paper)
    with running_service() as service:
        for name, shaped in six_functions(1).items():
            problems = (as_in_the_paper(six_functions(d)[name], d, n) for d, n in sizes)
            runs = [service.fit(data, stop="kkt", tolerance=1e-6) for data in problems]
            print_row(name, *map(_cell, runs), *(shaped.paper_seconds for _ in paper))


def _cell(run: Timed) -> str:
    is_reached = run.report["kkt_residual"] <= 1e-6
    return seconds(run.seconds) + ("" if is_reached else f" ({run.report['status']})")


if __name__ == "__main__":
    main()
