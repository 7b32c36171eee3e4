import pytest

from wdstools.study.batch import crews
from wdstools.study.batch.jobs import Bench


@pytest.fixture
def in_process(monkeypatch, tmp_path_factory):
    """Work cases out in this process, for the tests that are not about workers: one takes seconds to start."""
    bench = Bench(tmp_path_factory.mktemp("bench"))
    monkeypatch.setattr(crews.Workers, "start", lambda self, count: None)
    monkeypatch.setattr(crews.Local, "start", lambda self, cases, warming: 1)
    monkeypatch.setattr(crews.Local, "perform", lambda self, job: bench.perform(job))
