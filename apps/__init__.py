"""The Django applications: what is stored, who may see it and how it is shown."""
