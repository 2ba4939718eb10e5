"""Volcanoes of one source asking it together."""
