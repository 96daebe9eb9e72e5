"""One file a command, named as the command. Each defines `command`: a function, or a Typer group."""
