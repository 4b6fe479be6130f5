"""Results over time: selecting, summing, printing, converting, writing and reading."""

from epiflux._results.run import Measure, Run, Statistics
from epiflux._results.time_series import TimeSeries

__all__ = ["Measure", "Run", "Statistics", "TimeSeries"]
