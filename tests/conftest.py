import sys
from collections import namedtuple
from importlib.util import find_spec
from types import ModuleType

import pytest

from wdstools.cli.main import main

Done = namedtuple("Done", "status out err")


class AbsentToolkit(ModuleType):
    """Stands in for EPANET 2.3 where that has no wheel. Its constants can be read, and any call skips the test."""

    def __getattr__(self, name):
        if name.startswith("_"):
            raise AttributeError(name)
        reason = "EPANET 2.3 (owa-epanet) is not installed"
        return hash(name) if name.isupper() else lambda *_: pytest.skip(reason, allow_module_level=True)


if find_spec("epanet") is None:
    sys.modules["epanet"] = ModuleType("epanet")
    sys.modules["epanet"].toolkit = sys.modules["epanet.toolkit"] = AbsentToolkit("epanet.toolkit")


@pytest.fixture
def wds(capsys):
    """Run a `wds` command in this process."""

    def call(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Done(stop.value.code or 0, *capsys.readouterr())

    return call
