"""What a fit gives: summaries, predictions, comparisons, checks and its file."""
