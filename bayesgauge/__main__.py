"""`python -m bayesgauge` is the `bayesgauge` command."""

from bayesgauge.cli import main

if __name__ == "__main__":
    main(prog_name="bayesgauge")
