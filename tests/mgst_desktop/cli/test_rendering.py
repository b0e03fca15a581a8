import io
import sys
from types import SimpleNamespace

import pytest
from rich.cells import cell_len

from mgst_desktop.cli import terminal
from mgst_desktop.cli.rendering import show
from mgst_desktop.content.blocks import (
    Chart,
    Column,
    Facts,
    Notice,
    Paragraph,
    Table,
    Verdict,
    section,
)


@pytest.mark.parametrize(
    ("encoding", "expected"),
    [
        ("utf-8", "θ̂ ≥ −1, Δ, é, 試"),
        ("cp1252", "theta-hat >= -1, Delta, é, \\u8a66"),
        ("ascii", "theta-hat >= -1, Delta, e, \\u8a66"),
    ],
)
def test_what_a_console_cannot_encode_is_spelt_out(encoding, expected):
    assert terminal.printable("θ̂ ≥ −1, Δ, é, 試", SimpleNamespace(encoding=encoding)) == expected


def test_users_text_stays_text_in_every_block(capsys):
    text = "[b]:smile:\x1b[2J\u202e"
    table = Table(text, (Column(text, False),), ((text,),), (text,))
    blocks = Paragraph(text), Notice(text), Verdict(text, text, "continue"), Facts(((text, text),))
    show(section(text, *blocks, table))
    assert capsys.readouterr().out.count("[b]:smile:\\x1b[2J\\u202e") == 11


def test_a_section_of_charts_is_left_out(capsys):
    show(section("Plots", Chart(title="Regions")), None)
    assert capsys.readouterr().out.strip() == ""


@pytest.mark.parametrize("width", [40, 57, 80, 200])
def test_a_wide_table_fits_the_terminal_and_loses_no_digit(capsys, monkeypatch, width):
    monkeypatch.setattr("mgst_desktop.cli.rendering.is_terminal", lambda _: True)
    monkeypatch.setenv("COLUMNS", str(width))
    numbers = [f"−{k}.2345678" for k in range(12)]
    columns = [Column(f"Efficacy {k}", group=f"Method {k // 3}") for k in range(12)]
    show(Table("Wide", (Column("Endpoint", False), *columns), (("収縮期血圧", *numbers),)))
    shown = capsys.readouterr().out
    assert max(map(cell_len, shown.splitlines())) <= width
    assert [word for word in shown.split() if word in numbers] == numbers


@pytest.mark.parametrize("on_terminal", [True, False])
def test_progress_shows_only_on_a_terminal(monkeypatch, on_terminal):
    stream = io.StringIO()
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.setattr(stream, "isatty", lambda: on_terminal)
    monkeypatch.setattr(terminal, "is_terminal", lambda _: on_terminal)
    monkeypatch.setattr(terminal, "_BAR_DELAY", -1)
    monkeypatch.setenv("TERM", "xterm")
    with terminal.progress_bar() as progress:
        progress(0.5, "Reading [b]cut.csv")
    assert ("50%" in stream.getvalue(), "[b]cut.csv" in stream.getvalue()) == (on_terminal,) * 2
