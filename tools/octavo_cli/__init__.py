"""The octavo command: main.py holds the table of subcommands."""
VERSION = "0.1.0"
