"""Readers of outside formats, which stop here."""
