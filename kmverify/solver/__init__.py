"""The float64 solver: the Klein-Moore form, its optimisation, and the rescue at high precision."""
