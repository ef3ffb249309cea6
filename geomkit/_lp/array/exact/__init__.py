"""The exact stage, for what floats cannot prove. Start reading at `simplex`."""
