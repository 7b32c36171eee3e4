"""Power cuts: `cut` solves one from any state, and `week` tries one at every hour of the design week."""
