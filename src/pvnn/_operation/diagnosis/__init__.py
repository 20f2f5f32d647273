"""Holding I-V curves against a model of the sound module, and naming what is wrong with each."""
