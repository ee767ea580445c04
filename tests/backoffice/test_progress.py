import sys

from hikaseki.backoffice._progress import shown_progress


def work(steps):
    with shown_progress("Working") as advance:
        for done in range(1, steps + 1):
            advance(done, steps)


def test_a_log_gets_a_few_lines_and_none_when_there_is_nothing_to_do(capsys):
    work(0)
    work(50)

    out, err = capsys.readouterr()
    assert out == ""
    assert err.splitlines() == [f"Working: {done}/50" for done in (1, 10, 20, 30, 40, 50)]


def test_a_terminal_gets_a_bar(capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)

    work(50)

    assert "Working: 100%" in capsys.readouterr().err
