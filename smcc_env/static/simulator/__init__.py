"""The compiled simulator behind the environments, the heuristics and the search. Not public interface.

Times are whole seconds. The operations of a charge are numbered in a row, casting last, so the
successor of `op` is `op + 1` and its previous step is `op - 1`.
"""
