"""A study kind with its inputs and options; the bundled examples."""
