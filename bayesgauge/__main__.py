"""The `bayesgauge` command as a process, which `python -m bayesgauge` is too."""

import gc


def run() -> None:
    """Imports make a million lasting objects. To search them for garbage takes a fifth of a run."""
    gc.set_threshold(200_000)
    try:
        from bayesgauge.cli import main

        main(prog_name="bayesgauge")
    finally:
        gc.freeze()  # nor need they be searched on the way out


if __name__ == "__main__":
    run()
