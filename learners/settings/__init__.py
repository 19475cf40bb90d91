"""The settings of each learner. Nothing here imports JAX.

The defaults suit any simulator; `conf/learner` tunes them for closures.
"""
