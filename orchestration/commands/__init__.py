"""One module per command. Each is imported only when its command is used."""
