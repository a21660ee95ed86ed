"""Runs a user's simulator: here, on a Dask cluster, or through Slurm. It knows no sheet."""
