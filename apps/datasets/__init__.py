"""What networks, bid books and sites share: named sets of tables, stored as rows."""
