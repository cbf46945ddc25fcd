"""The order in time of captures that may have no dates."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pipeline.samples.ordering import order_occasions, order_seasons


def sample_ranks(captures: pd.DataFrame) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Rank each capture's season and occasion by their labels, as the estimates order them."""
    season, seasons = pd.factorize(captures["season"])
    occasion, occasions = pd.factorize(captures["occasion"])
    by_season = pd.Index(order_seasons(list(seasons), {})[0]).get_indexer(seasons)
    by_occasion = pd.Index(order_occasions(list(occasions), {})).get_indexer(occasions)
    return by_season[season], np.append(by_occasion, -1)[occasion]
