"""What every benchmark shares: its flag, its tables and the description of the machine."""

import argparse
import os
import platform
from collections.abc import Iterable
from pathlib import Path


def is_quick(description: str | None) -> bool:
    return bool(options_of(argparse.ArgumentParser(description=description)).quick)


def options_of(parser: argparse.ArgumentParser) -> argparse.Namespace:
    parser.add_argument("--quick", action="store_true", help="small sizes, in under a minute")
    options = parser.parse_args()
    print(f"{_processor()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    return options


def _processor() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    return names[0] if names else platform.machine()


def print_header(*names: str) -> None:
    print()
    print_row(*names)
    print("|---" * len(names) + "|")


def print_row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def seconds(value: float) -> str:
    """About three digits."""
    return f"{value:.0f}" if value >= 100 else f"{value:.1f}" if value >= 10 else f"{value:.2f}"


def small(value: float | None) -> str:
    return "" if value is None else f"{value:.0e}".replace("e-0", "e-") if value else "0"


def size(d: int, n: int) -> str:
    return f"({d}, {n:,})"


def middle(values: Iterable[float]) -> float:
    ordered = sorted(values)
    return ordered[len(ordered) // 2]
