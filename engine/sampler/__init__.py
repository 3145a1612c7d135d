"""What every model's sampler is made of: trees, split rules, random draws and chains."""
