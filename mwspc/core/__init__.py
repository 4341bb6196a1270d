"""What every part shares: messages and errors, the options, the `Design` and `Subgroups`."""
