"""The `vm` commands. They only read memory, and trust nothing that they find there."""
