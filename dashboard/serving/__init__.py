"""Who may reach the server, and whose work is whose."""
