"""From one population's records to the samples that the estimators take."""
