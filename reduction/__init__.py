"""The limit ε → 0 of an ε-Markov chain, taken combinatorially.

A *state* is one of the chain's own; a *node* is a state, a relay or a collapsed pseudosink. A
*spread* bounds the logarithm of the ratio between a row's computed weights and its true ones, up
to a factor common to the row.
"""
