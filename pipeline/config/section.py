"""The base of every section of markrecap.toml."""

import difflib
from typing import Any

from pydantic import BaseModel, ConfigDict, model_validator


class Section(BaseModel):
    """A table of the configuration, in which a misspelt key is an error with a suggestion."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, given: Any) -> Any:
        if isinstance(given, dict):
            known = [field.alias or name for name, field in cls.model_fields.items()]
            for key in given:
                check_known("key", key, known)
        return given


def check_known(what: str, name: str, known: list[str]) -> None:
    """Raise ValueError, suggesting the nearest choice, unless the name is known."""
    if name not in known:
        nearest = difflib.get_close_matches(name.lower(), known, n=1)
        remedy = f"did you mean '{nearest[0]}'?" if nearest else f"choose from {', '.join(known)}"
        raise ValueError(f"unknown {what} '{name}'; {remedy}")
