"""The `fslhd` command."""
