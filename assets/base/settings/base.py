"""What every section of the settings shares."""

import re
from typing import Annotated

from pydantic import AfterValidator, BaseModel, ConfigDict, Field


class Section(BaseModel):
    """A field's docstring is its entry in the manual."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        use_attribute_docstrings=True,
        validate_default=True,
    )


def _plain_name(name: str) -> str:
    if not re.fullmatch(r"\w([\w .-]{0,62}\w)?", name) or ".." in name:
        raise ValueError(
            "names a folder, so use up to 64 letters, digits and _, with spaces, dots or - inside"
        )
    return name


Name = Annotated[str, AfterValidator(_plain_name)]
Latitude = Annotated[float, Field(ge=-90, le=90)]
Longitude = Annotated[float, Field(ge=-180, le=180)]
Fraction = Annotated[float, Field(gt=0, le=1)]
