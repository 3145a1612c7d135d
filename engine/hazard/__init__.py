"""Trial -> draws of the flexible model: a sum of trees for a piecewise constant hazard."""
