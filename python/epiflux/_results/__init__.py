"""Results over time: selecting, summing, printing, converting, writing and reading."""
