"""The report that compares the variants of a campaign."""
