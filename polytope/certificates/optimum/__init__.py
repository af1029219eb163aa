"""Certificates of optimality: a decision diagram over the steps, in whole numbers.

docs/methods/certificates.md has the proof.
`scripts/verify.py` checks the same certificates by plain loops, and shares no code with this.
"""
