"""For people downstream: what the worker publishes comes in, and what they act on goes out.

Every event that passes a filter   consumer (`subscribe`, `saiki tail`), selection
What changed for one place         watch (`watch`, `saiki watch`): sources/ -> notices/ -> delivery/
What a watcher keeps on disk       store
For a client of one's own          records, codec (for Faust)
"""
