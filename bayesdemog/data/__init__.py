"""From files and frames to validated observations."""
