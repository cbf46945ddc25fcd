"""From samples to result tables: every method that applies, then the figures to quote."""
