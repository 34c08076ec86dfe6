"""Sites and their profiles."""
