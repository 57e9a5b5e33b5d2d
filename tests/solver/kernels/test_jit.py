import os
import subprocess
import sys

import numba
import pytest

from solver import warm
from solver.kernels import jit, subroutines
from tests.support.instances import best_known


def test_kernels_are_cached_elsewhere_when_the_usual_folders_cannot_be_made(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv(jit.CACHE_VARIABLE, str(tmp_path / "file" / "cache"))
    monkeypatch.setattr(jit, "user_cache_path", lambda _: tmp_path / "file" / "home")
    monkeypatch.setattr(jit.tempfile, "gettempdir", lambda: str(tmp_path))
    assert jit.cache_dir.__wrapped__().parent.parent == tmp_path


def test_this_numba_takes_the_quick_way():
    assert jit.way() == "subroutines"


@pytest.mark.parametrize("missing", ["imputils", "compiler"], ids=["at once", "in compiling"])
def test_plain_njit_takes_over_when_numbas_internals_have_changed(missing, tmp_path, monkeypatch):
    core = subroutines._core
    monkeypatch.setattr(subroutines, "_core", lambda name: core(name.replace(missing, "gone")))
    monkeypatch.setattr(jit, "cache_dir", lambda: tmp_path)
    assert jit.way.__wrapped__() == "njit"
    assert (tmp_path / "way").read_text() == "njit"


def test_the_last_way_needs_no_private_option(monkeypatch):
    njit = numba.njit
    monkeypatch.setattr(
        numba, "njit", lambda **given: njit(**{k.lstrip("_"): v for k, v in given.items()})
    )
    monkeypatch.setattr(jit, "cache_dir", lambda: None)
    assert jit.way.__wrapped__() == "public njit"


def test_the_user_is_told_of_plain_njit(monkeypatch):
    told = []
    monkeypatch.setattr(warm, "way", lambda: "njit")
    monkeypatch.setattr(warm, "_is_warm", warm.threading.Event())
    warm.warm_up(told.append)
    assert "plain njit" in told[0]


@pytest.mark.slow
def test_every_kernel_compiles_with_plain_njit(tmp_path):
    script = """
from solver.kernels import subroutines
subroutines._core = None
from solver import solve
from tests.support.instances import named
print(solve(named("depots/everything-0007"), backend="highs", announce=print).objective_usd)
"""
    environment = os.environ | {jit.CACHE_VARIABLE: str(tmp_path)}
    printed = subprocess.check_output([sys.executable, "-c", script], env=environment, text=True)
    told, objective_usd = printed.splitlines()
    assert "plain njit" in told
    best_usd = best_known("depots/everything-0007")["objective_usd"]
    assert float(objective_usd) == pytest.approx(best_usd, abs=1e-3)
