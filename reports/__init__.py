"""Result tables in, HTML out."""
