from solver.kernels import jit


def test_kernels_are_cached_elsewhere_when_the_usual_folders_cannot_be_made(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv(jit.CACHE_VARIABLE, str(tmp_path / "file" / "cache"))
    monkeypatch.setattr(jit, "user_cache_path", lambda _: tmp_path / "file" / "home")
    monkeypatch.setattr(jit.tempfile, "gettempdir", lambda: str(tmp_path))
    assert jit.cache_dir.__wrapped__().parent.parent == tmp_path
