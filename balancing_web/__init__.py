"""Settings, routes and processes of the application."""
