"""Size and power of the assumption tests for two samples, and how often a plan meets its aim."""

import argparse

import numpy as np

from benchmarks import two_sample_surveys as simulated
from benchmarks.scoring import markdown_table, rejection_rate
from estimators.assumptions import categories, recruitment, size_selectivity  # noqa: F401
from estimators.assumptions.equal_abundance import equal_abundance, equal_estimates
from estimators.assumptions.tags import complete_reporting, equal_tag_loss
from estimators.closed.two_sample.inverse import inverse_recaptures
from estimators.closed.two_sample.petersen import chapman
from estimators.planning import plan_inverse, plan_two_sample
from estimators.registry import apply

LAYOUTS = {
    "2 occasions, 20 recaptures": {"abundance": 900, "capture": 0.15},
    "2 occasions, batch marks": {"abundance": 900, "capture": 0.3, "tags": False},
    "6 occasions": {"abundance": 400, "capture": 0.15, "occasions": 6},
}
VIOLATIONS = {
    "recruitment_by_size": ("300 recruits of 140 mm", {"recruits": (300, 140)}),
    "recruitment_robson_flick": ("300 recruits of 140 mm", {"recruits": (300, 140)}),
    "size_selectivity": ("0.7 logits per SD", {"size": 0.7}),
    "recapture_by_category": ("sexes 1 logit apart", {"sex": 1}),
    "equal_mark_ratio": ("subareas span 2 logits", {"patchy": 2}),
}


def on_season(test, layout, effects):
    return lambda rng, broken: apply(
        test, simulated.measured_season(rng, **layout, **(effects if broken else {}))
    )


def tag_loss(rng, broken):
    first, second = (0.6, 0.9) if broken else (0.75, 0.75)
    patterns = simulated.tag_patterns(rng, 3000, 0, 500, 0.1, first, second)
    return equal_tag_loss(patterns["1110"], patterns["1101"])


def reporting(rng, broken):
    rate = 0.5 if broken else 1
    return complete_reporting(**simulated.tag_returns(rng, 10_000, 500, 420, 1680, rate))


def two_studies(pick, abundance, first, second):
    """Both samples of a study have the size given; broken, the second population is halved."""

    def run(rng, broken):
        other = abundance // 2 if broken else abundance
        studies = [
            simulated.random_study(rng, size, sample, sample)
            for size, sample in ((abundance, first), (other, second))
        ]
        if pick == "z of the estimates":
            return equal_estimates(*(chapman(*study).estimates[0] for study in studies))
        test = equal_abundance(*zip(*studies, strict=True))
        return {part.test: part for part in test.components}.get(pick, test)

    return run


STUDIES = {
    **{
        (test, name, violation): on_season(test, layout, effects)
        for test, (violation, effects) in VIOLATIONS.items()
        for name, layout in LAYOUTS.items()
    },
    ("equal_tag_loss", "47 recaptures", "retention 0.6 and 0.9"): tag_loss,
    ("complete_reporting", "a fifth inspected", "half reported, 63 returns"): reporting,
    **{
        (f"equal_abundance, {pick}", name, "one population halved"): two_studies(pick, *sizes)
        for pick in ("verdict", "z", "T2", "T3", "Chapman-Overton", "z of the estimates")
        for name, sizes in (
            ("20 recaptures each", (2000, 200, 200)),
            ("10 and 80", (2000, 140, 400)),
        )
    },
}


def rejections(scenario, broken, surveys, seed=1):
    rng = np.random.default_rng(seed)
    return rejection_rate([scenario(rng, broken) for _ in range(surveys)])


def within_precision(abundance, precision, surveys, seed=1):
    """Return the share of planned direct and inverse studies that come within the precision."""
    rng = np.random.default_rng(seed)
    plan = plan_two_sample(abundance, precision=precision)
    marked, stop = plan.marked, plan_inverse(abundance, marked=plan.marked, precision=precision)
    values = [
        (
            chapman(
                *simulated.random_study(rng, abundance, marked, plan.caught), interval="normal"
            ).value,
            inverse_recaptures(
                marked,
                simulated.draws_until(rng, abundance, marked, stop.recaptured),
                stop.recaptured,
            ).value,
        )
        for _ in range(surveys)
    ]
    return (abs(np.array(values, dtype=float) / abundance - 1) <= precision).mean(axis=0)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--surveys", type=int, default=2000)
    surveys = parser.parse_args().surveys
    rows = [
        [
            test,
            study,
            f"{rejections(run, False, surveys):.1%}",
            broken,
            f"{rejections(run, True, surveys):.0%}",
        ]
        for (test, study, broken), run in STUDIES.items()
    ]
    print(markdown_table(["Test", "Study", "Size", "Violation", "Power"], rows), end="\n\n")
    rows = [
        [size, precision, *(f"{share:.1%}" for share in within_precision(size, precision, surveys))]
        for size in (100, 1000, 100_000)
        for precision in (0.5, 0.25, 0.1)
    ]
    print(markdown_table(["Abundance", "Precision", "Met, recapture", "Met, inverse"], rows))


if __name__ == "__main__":
    main()
