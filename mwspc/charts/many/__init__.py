"""Several charts from one call: by group, by characteristic and by stage."""
