"""Gaussian process regression on plain arrays. It knows nothing of factors, sheets or files.

See Rasmussen and Williams (2006), *Gaussian Processes for Machine Learning*, chapters 2 and 5.

================  ================================================================================
Word              Meaning
================  ================================================================================
point             A row of coordinates. A continuous factor has one column, mostly from 0 to 1. A
                  category has a column for each label, and two labels are 1 apart.
factor_of         For each column, the factor that it belongs to
kernel            The correlation of two points, with its hyperparameters
nugget            The variance of the noise, over that of the process
transform         A Box-Cox transform of the response. A process models the transformed results.
form              A kernel, a nugget, a transform, and perhaps a cheaper fidelity as a trend
cost              Minus the log of a density, such as the marginal likelihood
member            A form that was fitted and conditioned on all runs, with its weight
posterior         What the members together say of a new run, calibrated by cross-validation
K, P, alpha, W    The runs' correlation with its nugget; its inverse with the trend projected out;
                  P y; and P - alpha alpha^T / variance, for which d cost = trace(W dK) / 2
================  ================================================================================
"""
