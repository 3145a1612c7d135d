"""The theme and the kinds of chart that several analyses share."""
