"""`python -m wdstools` is `wds`."""

from wdstools.cli.main import main

if __name__ == "__main__":
    main()
