"""The formatting and names that several analyses share."""
