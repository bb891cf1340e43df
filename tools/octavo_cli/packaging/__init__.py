"""`make install`, `make uninstall` and `make deb`. tools/package.py is the way in."""
