"""Cuts, the nested regions that they leave, and how to walk, measure and part a region."""
