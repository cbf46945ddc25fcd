"""Survey files in, stored results and reports out."""
