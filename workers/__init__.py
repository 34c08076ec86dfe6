"""What a worker computes. Nothing here imports Django."""
