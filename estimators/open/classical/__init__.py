"""The estimators that came before Jolly and Seber, which need only batch marks."""
