"""The figures to quote: one for each season, and one series for each population."""
