"""What a trial shows by the standard estimators, with none of our models. Each needs only a `Trial`."""
