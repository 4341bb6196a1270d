"""The public charts: data in, and a result that can report itself."""
