"""One visitor's work: inputs, background jobs and stored analyses."""
