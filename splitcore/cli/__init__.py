"""The `splitcore` command. Each subcommand is a module with a function `execute(arguments)`."""
