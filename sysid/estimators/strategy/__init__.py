"""How `fit` uses the estimators: the start, the choice among them, and what it holds."""
