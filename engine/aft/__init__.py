"""Trial -> draws of the accelerated failure time models: the paper's, and its two variants."""
