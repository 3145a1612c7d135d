"""What surrounds every page: navigation, widget state, progress and errors."""
