"""Whether a study's model should be challenged now, and what speaks against that."""
