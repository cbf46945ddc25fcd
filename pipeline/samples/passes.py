"""How many removal passes were made, where no effort table says so."""

from collections import Counter, defaultdict

import pandas as pd

# Larger numbers are sample numbers or years, not passes.
MOST_PASSES = 30
# At a site that is mostly fished once, a later pass with less than this share of the first
# pass's catch is more likely a few mistyped rows than a pass over the whole site.
_STRAY_SHARE = 0.05


def pass_number(label: str) -> int | None:
    """Return the pass that an occasion's label names, if it is a small whole number."""
    is_number = label.isascii() and label.isdigit() and len(label) < 4
    return int(label) if is_number and 0 < int(label) <= MOST_PASSES else None


def passes_made(inventory: pd.DataFrame) -> dict[str, int]:
    """Count each season's passes from a site's captures of all species.

    A pass that caught one species was made for the others too. Occasions whose numbers run on
    from season to season are not passes, and give no entry.
    """
    catches: defaultdict[str, Counter[int]] = defaultdict(Counter)
    columns = (inventory[name].tolist() for name in ("season", "occasion", "records"))
    for season, occasion, records in zip(*columns, strict=True):
        if isinstance(occasion, str) and (number := pass_number(occasion)):
            catches[season][number] += records
    uses = Counter(number for catch in catches.values() for number in catch)
    if len(catches) > 1 and max(uses.values()) == 1:
        return {}
    mostly_once = 2 * sum(max(catch) == 1 for catch in catches.values()) > len(catches)
    return {
        season: 1 if mostly_once and _only_strays_follow(catch) else max(catch)
        for season, catch in sorted(catches.items())
    }


def _only_strays_follow(catch: Counter[int]) -> bool:
    return catch.total() - catch[1] < _STRAY_SHARE * catch[1]
