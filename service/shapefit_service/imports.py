"""An uploaded model file, held to the same limits as a job. This runs in a helper process."""

import orjson

from shapefit.errors import Fault, InvalidInputError, refuse
from shapefit_service.settings import Limits
from shapefit_service.sizes import check_text, data_faults, structure_faults
from shapefit_store.model_files import WholeModel, checked_model, open_file


def read_model_file(file: bytes, limits: Limits) -> WholeModel:
    text, arrays = open_file(file)
    check_text(text, limits)
    try:
        header = orjson.loads(text)
    except ValueError:
        raise InvalidInputError([Fault("", "is damaged: its header is not JSON")]) from None
    if isinstance(header, dict) and isinstance(summary := header.get("summary"), dict):
        refuse(
            Fault("", f"has a summary whose {pointer or 'object'} {detail}")
            for pointer, detail in structure_faults(summary, limits)
        )
    model = checked_model(header, arrays)
    for name in ("gradients", "slopes"):
        refuse(Fault("", detail) for _, detail in data_faults(arrays[name], limits))
    return model
