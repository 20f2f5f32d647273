"""Photovoltaic modelling from real files."""
