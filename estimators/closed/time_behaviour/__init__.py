"""Model Mtb: capture varies with time, and a marked animal is phi times as catchable."""
