"""`make install`, `make uninstall` and `make deb`. tools/package is the way in."""
