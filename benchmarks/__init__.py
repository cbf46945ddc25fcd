"""Studies of speed and accuracy. Run one from the checkout: python -m benchmarks.NAME."""
