"""Table and roles -> a trial's patients, arms and outcomes."""
