"""Sites and their profiles.

Read in this order:

1. `models`: its tables.
2. `overview`: its profile, drawn.
"""
