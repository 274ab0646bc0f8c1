"""How a query asks for its function to be smoothed. Loads no compiled code."""

from typing import Annotated, Literal

from pydantic import Field, ValidationInfo, field_validator

from shapefit.spec import Number, Strict

Method = Literal["moreau", "none"]
Positive = Annotated[Number, Field(gt=0)]
Tau = Positive | list[Positive]


class Smoothing(Strict):
    """Which function answers a query."""

    method: Method = "moreau"
    """`moreau` has a continuous gradient; `none` is the fitted planes themselves."""
    tau: Tau | None = None
    """The greatest curvature, as one number or one per column; by default the model's own."""

    @field_validator("tau")
    @classmethod
    def _only_for_moreau(cls, tau: Tau | None, info: ValidationInfo) -> Tau | None:
        if tau is not None and info.data.get("method") == "none":
            raise ValueError('has no meaning with the method "none"; leave it out')
        return tau
