"""The navigation filter that is augmented by the Δ-coefficients (4.1.5.3)."""
