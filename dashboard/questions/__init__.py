"""A folder for each question that the dashboard answers, and in it a file for each analysis."""
