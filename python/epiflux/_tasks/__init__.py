"""Work that takes many runs of a prepared scenario: ensembles, fits and forecasts."""
