"""Files, progress bars and plots, wherever the commands run."""

import json
import os
import subprocess
import sys
import threading
import time
from pathlib import Path

import pytest
from conftest import ROOT, python

POOL = ROOT / "examples" / "connection_pool.toml"


linux = pytest.mark.skipif(sys.platform != "linux", reason="it uses Linux's devices and signals")


@linux
def test_output_goes_through_links_and_pipes(run, tmp_path):
    expected = run("export", POOL, "--to", "latex", "-o", "-").out
    Path("link").symlink_to("real.tex")
    os.mkfifo("pipe")
    read = []
    reader = threading.Thread(target=lambda: read.append(Path("pipe").read_text("utf-8")))
    reader.start()
    for name in ("link", "pipe", "n" * 250):
        assert run("export", POOL, "--to", "latex", "-o", name).status == 0
    reader.join()
    assert Path("link").is_symlink() and Path("pipe").is_fifo() and not Path("-").exists()
    assert read == [expected] == [Path("real.tex").read_text("utf-8")] and "document" in expected


@pytest.mark.slow
@linux
def test_a_failed_write_names_its_cause_and_loses_nothing(run, tmp_path):
    for name, cause in [("n" * 300, "too long"), ("/dev/full", "No space")]:
        status, _, error = run("export", POOL, "--to", "latex", "-o", name)
        assert status == 2 and cause in error
    Path("old.tex").write_text("old")
    limited = f"ulimit -f 1; trap '' XFSZ; {sys.executable} -m symq export {POOL} --to latex"
    for ending, cause in [("-o old.tex", "too large"), ("> /dev/full", "No space")]:
        found = subprocess.run(f"{limited} {ending}", shell=True, capture_output=True, text=True)
        assert found.returncode == 2 and cause in found.stderr and "Traceback" not in found.stderr
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_a_silent_wait_gets_a_bar(monkeypatch, capsys):
    from symq.cli import terminal

    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setenv("TERM", "xterm")
    with terminal.progress("Quick", is_forking=False):
        pass
    monkeypatch.setattr(terminal, "_PATIENCE", 0)
    with terminal.progress("Slow", is_forking=False):
        while "Slow" not in (shown := capsys.readouterr().err):
            assert "Quick" not in shown
            time.sleep(0.01)


@pytest.mark.slow
def test_the_users_matplotlib_changes_nothing(tmp_path):
    def plotted(**environment):
        command = ["-m", "symq", "solve", POOL, "--plot", "a.png"]
        assert python(*command, cwd=tmp_path, env=os.environ | environment).returncode == 0
        return (tmp_path / "a.png").read_bytes()

    usual = plotted()
    (tmp_path / "matplotlibrc").write_text(
        "text.usetex: True\nlines.linewidth: 9\nsavefig.bbox: tight"
    )
    assert plotted(MPLBACKEND="module://matplotlib_inline.backend_inline") == usual


def test_a_letter_that_no_font_has_gets_a_note(run):
    model = {"kind": "cyclic", "rates": [1], "customers": 1, "stations": ["db \U00030eda"]}
    Path("m.json").write_text(json.dumps(model))
    assert "no installed font has \U00030eda" in run("solve", "m.json", "--plot", "a.png").err
    assert run("solve", "m.json", "--plot", "a.svg").err == ""
