"""The one figure to quote for a season."""

from dataclasses import replace

from estimators.grading import not_estimable
from estimators.registry import NotApplicableError, apply
from estimators.results import Result
from estimators.samples import Design, Season

_METHODS = {Design.RECAPTURE: "darroch", Design.REMOVAL: "carle_strub"}


def recommend(season: Season) -> Result:
    """Return the season's abundance by the soundest method for its design."""
    level, seen = season.options.level, float(season.catches.max(initial=0))
    if season.design not in _METHODS:
        return not_estimable("recommended", "The catch is a lower bound.", level=level, lower=seen)
    try:
        result = apply(_METHODS[season.design], season)
    except NotApplicableError as reason:
        return not_estimable("recommended", str(reason), level=level, lower=seen)
    assert isinstance(result, Result)
    return Result("recommended", (replace(result.estimates[0], model=result.method),))
