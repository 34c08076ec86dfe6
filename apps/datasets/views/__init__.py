"""The pages of networks, bid books and sites, and of their rows."""
