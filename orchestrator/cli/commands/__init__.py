"""One module per subcommand. They import what is slow inside `command`, so that --help is quick."""
