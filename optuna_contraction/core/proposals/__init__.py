"""The ways to choose a point in a region, and the ledger of what was chosen."""
