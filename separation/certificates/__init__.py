"""Cuts, their certificates, and the verification of both."""
