"""Chooses a batch of runs. One optimiser serves any acquisition: a measure of what runs are worth.

======================  ==========================================================================
Module                  Job
======================  ==========================================================================
acquisition             What the optimiser asks of an acquisition, and the sum of several
variance_reduction      The acquisition that lowers a model's error over the whole region
assumptions             The cautious process, and the weights, which that acquisition is given
candidates              Runs to choose among, as the sheet would have them
failures                The chance that a run succeeds
optimiser               A greedy choice among the candidates, which a gradient then refines
======================  ==========================================================================
"""
