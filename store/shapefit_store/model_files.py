"""What the file of a model must hold."""

from collections.abc import Mapping

from shapefit.arrays import Floats
from shapefit.problem import LARGEST_VALUE
from shapefit_store.files import FileFormat, refuse_file, require_shape
from shapefit_store.records import ModelSummary

# Each array's axes, and a size that no fit reaches but that keeps every plane's value finite.
ARRAYS: dict[str, tuple[tuple[str, ...], float]] = {
    "centre": (("columns",), 2 * LARGEST_VALUE),
    "level": ((), 1e280),
    "heights": (("planes",), 1e280),
    "slopes": (("planes", "columns"), 1e200),
    "default_tau": (("columns",), 1e300),
    "values": (("rows",), 1e280),
    "residuals": (("rows",), 1e280),
    "gradients": (("rows", "columns"), 1e200),
    "x": (("rows", "columns"), LARGEST_VALUE),
}


def _check(summary: ModelSummary, arrays: Mapping[str, Floats]) -> None:
    lengths = {"rows": summary.rows, "planes": summary.planes, "columns": len(summary.columns)}
    for name, (axes, largest) in ARRAYS.items():
        require_shape(name, array := arrays[name], tuple(lengths[axis] for axis in axes))
        if not -largest <= array.min() <= array.max() <= largest:
            refuse_file(f"has {name} that are not finite, or beyond ±{largest:g}")
    if len(set(summary.columns)) < len(summary.columns):
        refuse_file("gives two columns the same name")
    if min(summary.default_tau) < 1e-300:
        refuse_file("has a default_tau that is not positive")
    if not 1e-300 <= summary.default_temperature <= 1e300:
        refuse_file("has a default_temperature that is not positive, or too large")
    if not len(summary.x_min) == len(summary.x_max) == len(summary.columns):
        refuse_file("must have an x_min and an x_max for each column")
    if summary.default_tau != arrays["default_tau"].tolist():
        refuse_file("has two different default_tau")


MODEL_FILE = FileFormat("model", ModelSummary, tuple(ARRAYS), _check)
