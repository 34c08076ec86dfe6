"""Files on their way to becoming stored tables."""
