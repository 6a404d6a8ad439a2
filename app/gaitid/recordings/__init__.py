"""Opening, summarising and replaying recordings, and data sets of them."""
