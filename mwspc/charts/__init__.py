"""The charts: a reference and subgroups in, one result out."""
