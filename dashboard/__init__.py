"""The Benefit Lens dashboard, its reports and its command line."""
