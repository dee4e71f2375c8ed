"""The same as `netcartpole render`."""

import sys

from netcartpole.cli import main

if __name__ == "__main__":
    main(["render", *sys.argv[1:]])
