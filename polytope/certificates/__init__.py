"""Certificates, each kind with one type and one checker. No checker calls an algorithm that finds certificates."""
