"""Speed and memory, each measured as a ratio within one run. docs/figures.md has the commands."""
