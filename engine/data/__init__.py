"""File -> table -> Trial: formats, column roles, validation and covariate encoding."""
