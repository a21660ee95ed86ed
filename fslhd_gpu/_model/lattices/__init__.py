"""Periodic designs: the lattices that hold most records in few dimensions.

Run i stands at (offset + i * step + (i // period) * shift) mod modulus in each column but the
first, where the period is the number of steps before the sequence repeats. These are the periodic
and adapted periodic sequences of Husslage, Rennen, van Dam and den Hertog (2011), turned into
ranks. A modulus above the number of runs takes runs from a larger design. A design with fewer
periodic runs than it needs is *grown*: the others go into holes on the walls of the cube.

A design's *separation* is its smallest squared distance, in whole cells.

`kernels/core/lattices/` is the twin of this folder, and gives the same integers.
"""
