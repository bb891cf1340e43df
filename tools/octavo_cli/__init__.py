"""The octavo command: main.py holds the table of subcommands."""
