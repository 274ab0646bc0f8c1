"""Runs the command as `python -m shapefit_cli`."""

from shapefit_cli.commands import main

if __name__ == "__main__":
    main(prog_name="shapefit")
