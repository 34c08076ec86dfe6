"""Users, workspaces, roles and API tokens."""
