"""One thin file a page: widgets in, findings out."""
