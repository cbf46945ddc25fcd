"""Vega-Lite charts, drawn to SVG."""
