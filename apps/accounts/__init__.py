"""Users, workspaces, roles and API tokens.

Read in this order:

1. `models`, `services`: what is stored, and changes to it.
2. `access`: who may do what. Every lookup starts here.
3. `sign_in`, `views`, `urls`, `management`: the ways in, the pages, and the commands for tokens and links.
"""
