"""Users' files in; subgroups out."""
