"""The same as `netcartpole train`."""

import sys

from netcartpole.cli import main

if __name__ == "__main__":
    main(["train", *sys.argv[1:]])
