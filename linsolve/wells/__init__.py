"""A multilevel method for wide systems with wells.

A *well* is a set of nodes that the walk leaves only rarely, and wells may lie within wells. Each
gives the system a tiny eigenvalue, which stalls an iterative solver and hides in its rounding.

1. Find the wells, innermost first, as the reduction finds pseudosinks: a strongly connected set of
   *strong* edges becomes one node, and its likeliest exits are that node's strong edges.
2. Estimate each node's visits to within a modest factor, and solve for the ratio to that estimate.
3. To the balance of each node add that of each well around it, taken from the flows that cross the
   well's rim alone. This *levels* the system: the tiny eigenvalues move to about 1.
4. Let any backend solve the levelled system, and repeat until the flows certify the answer.
"""
