"""Results that span a trial's arms and endpoints."""
