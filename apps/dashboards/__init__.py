"""Plotly figures and result pages, one package per study."""
