"""Trial -> draws: priors, trees, the residual mixture, censoring, the sweep and chains."""
