"""The example programme: ten simulated years of trout in six invented streams."""

from typing import Any

from pipeline.simulation.scenario import Scenario

NAME = "Upland trout programme (simulated)"
SEED = 1


def _stream(site: str, length_m: float, width_m: float, **truth: Any) -> Scenario:
    shared: dict[str, Any] = {
        "species": "brown trout (simulated)",
        "first_year": 2016,
        "seasons": 10,
        "variation": 0.2,
        "handling_mortality": 0.004,
    }
    return Scenario(site=site, length_m=length_m, width_m=width_m, **shared | truth)


_REMOVAL = {"design": "removal", "occasions": 3}

SCENARIOS = (
    _stream("Alder Brook", 600, 4.5, abundance=520, survival=0.48, occasions=5, time_effect=0.3),
    _stream(
        "Birch Run",
        500,
        3.5,
        abundance=480,
        survival=0.42,
        trend=-0.14,
        capture_probability=0.35,
    ),
    _stream(
        "Cedar Creek",
        900,
        6.0,
        abundance=700,
        survival=0.55,
        occasions=5,
        capture_probability=0.28,
        individual_effect=0.5,
        missed_years=(2020,),
    ),
    _stream(
        "Dipper Beck",
        400,
        3.0,
        abundance=190,
        survival=0.5,
        trend=0.1,
        occasions=5,
        capture_probability=0.36,
        behaviour_effect=-0.5,
    ),
    _stream("Elm Gill", 250, 2.5, abundance=210, survival=0.4, capture_probability=0.6, **_REMOVAL),
    _stream(
        "Fern Sike", 120, 1.8, abundance=45, survival=0.45, capture_probability=0.5, **_REMOVAL
    ),
)
