"""The same as `netcartpole evaluate`."""

import sys

from netcartpole.cli import main

if __name__ == "__main__":
    main(["evaluate", *sys.argv[1:]])
