"""A program written against a release keeps working: `released.txt` may only grow."""

from pathlib import Path

import pytest

from tests.promises import surface
from tests.promises.releases import python

RELEASED = set(Path(__file__).with_name("released.txt").read_text("utf-8").splitlines())


def test_all_that_was_released_is_still_there():
    assert sorted(RELEASED.difference(surface.surface())) == []


@pytest.mark.slow
@pytest.mark.parametrize("release", ["first_release", "second_release"])
def test_the_list_has_lost_nothing_of_a_release(release, request):
    names = python(request.getfixturevalue(release), surface.__file__).splitlines()
    assert "command indexloom withdraw row --which" in names
    assert sorted(set(names) - RELEASED) == []
