import logging
import sys
import time

from dashboard.cli import main, report, waiting


def test_a_slow_command_says_what_it_is_doing_and_a_quick_one_does_not(monkeypatch, capsys):
    def slow(_):
        for _ in range(2):
            logging.getLogger("benefitlens.compiling").info("Compiling")
        while "Writing" not in sys.stderr.getvalue() and time.monotonic() < deadline:
            time.sleep(0.01)

    deadline = time.monotonic() + 30
    for run, seconds, said in [(id, 60, []), (slow, 0, ["Compiling", "Writing the report..."])]:
        monkeypatch.setattr(report, "run", run)
        monkeypatch.setattr(waiting, "SILENT_SECONDS", seconds)
        assert main(["report", "a.lens", "--out", "a.html"]) == 0
        err = capsys.readouterr().err
        assert [err.count(words) for words in said] == [1] * len(said) and bool(err) == bool(said)
