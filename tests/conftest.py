from collections import namedtuple

import pytest

from wdstools.cli.main import main

Done = namedtuple("Done", "status out err")


@pytest.fixture
def wds(capsys):
    """Run a `wds` command in this process."""

    def call(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Done(stop.value.code or 0, *capsys.readouterr())

    return call
