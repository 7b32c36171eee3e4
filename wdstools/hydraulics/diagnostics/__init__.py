"""What a reader must be told about a run, whichever engine made it. `recording` shows every solved step to these."""
