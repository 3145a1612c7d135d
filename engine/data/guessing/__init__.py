"""What a table's columns mean: proposals for the roles, and the doubts that stop and ask."""
