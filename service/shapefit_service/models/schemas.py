"""The responses that describe a model."""

from typing import Literal

from shapefit_service.parameters import Page
from shapefit_store.records import ModelSummary, Record


class ModelPage(Page):
    """One page of the list of models."""

    models: list[ModelSummary]


class Planes(Record):
    """The unsmoothed function: the maximum or minimum over j of intercepts[j] + slopes[j] · x."""

    model_id: str
    combine: Literal["max", "min"]
    intercepts: list[float]
    slopes: list[list[float]]


class FittedValues(Record):
    """The unsmoothed function at the rows sent, in their order."""

    model_id: str
    values: list[float]
    residuals: list[float]
    """y − values."""
    gradients: list[list[float]]
    x: list[list[float]]
    """The rows themselves."""
