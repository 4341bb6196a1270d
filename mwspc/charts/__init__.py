"""A reference sample and new subgroups in; one outcome out."""
