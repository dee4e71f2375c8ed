"""`make test-clients` runs the drawing tests again with the original pygame first on the path."""

from netcartpole.viewer.backend import IS_CE


def test_the_original_pygame_is_the_one_in_use():
    assert not IS_CE
