import shutil

import engine
from engine.compiling import precompile
from engine.compiling.kernel_files import writable_folder


def test_a_model_is_got_ready_in_another_process_and_only_once(tmp_path, monkeypatch):
    engine.warm_up(["flexible"])
    for entry in writable_folder().glob("*.nb[ic]"):
        if not entry.name.startswith("posterior.hazard_kernels.add_survival"):  # leaves little to compile
            shutil.copy(entry, tmp_path)
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    (process,) = precompile.start(["flexible"])
    assert process.wait(600) == 0
    assert len(list(tmp_path.glob("posterior.hazard_kernels.add_survival*.nbc"))) == 1
    assert precompile.start(["flexible"]) == []
