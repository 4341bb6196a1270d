import sys


def start() -> int:
    """The command. Python would end a failed import with status 1, which here means a signal."""
    try:
        from mwspc.cli import main
    except Exception as error:  # such as a library that is broken, or finds too little memory
        cause = str(error).strip().rpartition("\n")[2]
        print(f"Error: mwspc cannot start. {type(error).__name__}: {cause}", file=sys.stderr)
        return 2
    return main()


if __name__ == "__main__":
    sys.exit(start())
