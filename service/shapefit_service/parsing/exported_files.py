"""An uploaded model or surface, held to the same limits as a job. This runs in a helper process."""

import orjson

from shapefit.errors import Fault, InvalidInputError, refuse
from shapefit_service.parsing.limits import check_text, data_faults, structure_faults
from shapefit_service.settings import Limits
from shapefit_store.files import FileKind, Summary, Whole
from shapefit_store.model_files import MODEL_FILE
from shapefit_store.records import ModelSummary, SurfaceSummary
from shapefit_store.surface_files import SURFACE_FILE


def read_model_file(file: bytes, limits: Limits) -> Whole[ModelSummary]:
    model = _read(MODEL_FILE, file, limits)
    for name in ("gradients", "slopes"):
        refuse(Fault("", detail) for _, detail in data_faults(model.arrays[name], limits))
    return model


def read_surface_file(file: bytes, limits: Limits) -> Whole[SurfaceSummary]:
    surface = _read(SURFACE_FILE, file, limits)
    refuse(Fault("", detail) for _, detail in data_faults(surface.arrays["row"], limits))
    return surface


def _read(kind: FileKind[Summary], file: bytes, limits: Limits) -> Whole[Summary]:
    text, arrays = kind.open(file)
    check_text(text, limits)
    try:
        header = orjson.loads(text)
    except ValueError:
        raise InvalidInputError([Fault("", "is damaged: its header is not JSON")]) from None
    if isinstance(header, dict) and isinstance(summary := header.get("summary"), dict):
        # A summary's own lists and levels are not for an operator's low limits to refuse.
        roomy = Limits(columns=max(limits.columns, Limits.columns))
        refuse(
            Fault("", f"has a summary whose {pointer or 'object'} {detail}")
            for pointer, detail in structure_faults(summary, roomy)
        )
    return kind.checked(header, arrays)
