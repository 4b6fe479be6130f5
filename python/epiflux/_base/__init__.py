"""What every layer uses: errors, checks, immutable values, dates, safe writing, limits and progress."""
