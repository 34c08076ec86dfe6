"""What a worker computes. Nothing here imports Django."""

from workers import released  # noqa: F401
