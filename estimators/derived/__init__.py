"""Figures worked out from estimates: totals, densities, biomass and ratios."""
