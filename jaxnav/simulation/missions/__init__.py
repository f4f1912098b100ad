"""Missions: their tables in a scenario, the areas around them, and the guidance that flies them."""
