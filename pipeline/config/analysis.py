"""What is estimated and how: the [analysis] section and its [sites.NAME] overrides."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, PositiveFloat, PositiveInt, field_validator, model_validator

from pipeline.config.section import Section, check_known
from schemas.inputs import DESIGNS

_Probability = Annotated[float, Field(gt=0, lt=1)]


class Analysis(Section):
    """The settings that decide a population's results. Lengths are in millimetres."""

    design: str | None = None
    population: Literal["closed", "open"] = "closed"
    occasions_per_season: tuple[PositiveInt, ...] | None = None
    intervals: tuple[PositiveFloat, ...] | None = None
    passes: PositiveInt | None = None
    methods: tuple[str, ...] | None = None
    recommended: str | None = None
    level: _Probability = 0.95
    alpha: _Probability = 0.05

    min_length: PositiveFloat | None = None
    strata: Literal["sex", "size"] | None = None
    size_classes: tuple[PositiveFloat, ...] = ()
    min_tag_length: PositiveFloat | None = None
    recruit_length: PositiveFloat | None = None
    young_of_year_length: PositiveFloat | None = None

    catchable_fraction: Annotated[float, Field(gt=0, le=1)] = 1.0
    total_subareas: PositiveInt | None = None
    identical_tags: bool = False

    abundance_prior: Literal["reciprocal", "flat"] = "reciprocal"
    capture_prior: tuple[PositiveFloat, PositiveFloat] = (1.0, 1.0)
    response_range: tuple[PositiveFloat, PositiveFloat] | None = None
    bootstrap: Annotated[int, Field(ge=0, le=100_000)] = 0

    decline_alert: Annotated[float, Field(ge=0, lt=1)] = 0.0
    target_abundance: PositiveFloat | None = None
    max_cv: PositiveFloat = 0.5

    @field_validator("design")
    @classmethod
    def _known_design(cls, design: str | None) -> str | None:
        if design is not None:
            check_known("design", design, list(DESIGNS))
        return design

    @field_validator("occasions_per_season", mode="before")
    @classmethod
    def _one_number_for_all_seasons(cls, given: Any) -> Any:
        return (given,) if isinstance(given, int) else given

    @field_validator("size_classes", "response_range")
    @classmethod
    def _ascending(cls, bounds: tuple[float, ...] | None) -> tuple[float, ...] | None:
        if bounds and list(bounds) != sorted(set(bounds)):
            raise ValueError("list the numbers from smallest to largest, each once")
        return bounds

    @model_validator(mode="after")
    def _size_classes_match_strata(self) -> Self:
        if self.strata == "size" and not self.size_classes:
            raise ValueError("strata = 'size' needs size_classes, such as [100, 200]")
        return self
