"""One outcome as text, a picture, HTML, CSV and JSON."""
