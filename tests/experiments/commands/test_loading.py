"""The garbage collector rests while a command imports its libraries, and only then."""

import gc
import sys

import pytest

from eddylearn.experiments.commands._loading import loading_libraries


def test_the_collector_returns_even_if_the_loading_fails(monkeypatch):
    monkeypatch.delitem(sys.modules, "jax", raising=False)
    frozen = []
    monkeypatch.setattr(gc, "freeze", lambda: frozen.append(True))
    with pytest.raises(ImportError), loading_libraries():
        assert not gc.isenabled()
        raise ImportError
    assert gc.isenabled() and frozen


def test_a_process_that_has_jax_already_is_left_alone():
    import jax  # noqa: F401

    before = gc.get_freeze_count()
    with loading_libraries():
        assert gc.isenabled()
    assert gc.get_freeze_count() == before
