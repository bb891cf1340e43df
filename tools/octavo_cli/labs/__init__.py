"""`octavo lab` and `octavo grade`. docs/teaching.md describes both."""
