from pathlib import Path

import pytest

from tests.support.command_line import mgst
from tests.support.records import PASSPHRASE


def is_plain(path):
    return Path(path).read_bytes().startswith(b"SQLite")


def test_a_file_or_the_environment_gives_the_passphrase(design, monkeypatch):
    Path("secret.txt").write_text(f"{PASSPHRASE}\r\n", encoding="utf-16", newline="")
    created = mgst("new", "trial.mgst", "--design", design, "--passphrase-file", "secret.txt")
    assert ", encrypted" in created.text()
    assert not is_plain("trial.mgst")
    assert "MGST_PASSPHRASE" in mgst("status", "trial.mgst").refusal()
    monkeypatch.setenv("MGST_PASSPHRASE", "not the passphrase")
    assert "not the passphrase" not in mgst("verify", "trial.mgst").refusal()
    monkeypatch.setenv("MGST_PASSPHRASE", PASSPHRASE)
    mgst("passphrase", "trial.mgst", "--remove").text()
    assert is_plain("trial.mgst")


def test_a_terminal_is_asked_twice_for_a_new_passphrase(trial, monkeypatch):
    answers = [PASSPHRASE, PASSPHRASE]
    monkeypatch.setattr("mgst_desktop.cli.passphrases.is_terminal", lambda _: True)
    monkeypatch.setattr("click.termui.hidden_prompt_func", lambda _: answers.pop())
    assert mgst("passphrase", trial, "--json").json() == {"encrypted": True}
    assert not answers
    assert not is_plain(trial)


@pytest.mark.parametrize("content", [b"", b"\nsecond line"])
def test_an_empty_passphrase_file_never_gives_a_plain_trial(design, content):
    Path("empty.txt").write_bytes(content)
    ended = mgst("new", "trial.mgst", "--design", design, "--passphrase-file", "empty.txt")
    assert "empty.txt" in ended.refusal()
    assert not Path("trial.mgst").exists()


def test_a_key_signs_a_look(trial, analyse, monkeypatch):
    analyse(0.25).text()
    create = ("key", "chair.mgstkey", "--create", "DMC chair", "--json")
    assert "MGST_KEY_PASSPHRASE" in mgst(*create).refusal()
    monkeypatch.setenv("MGST_KEY_PASSPHRASE", PASSPHRASE)
    key = mgst(*create).json()
    assert key["fingerprint"] in mgst("key", "chair.mgstkey").text()
    assert (
        "Approval" in mgst("sign", trial, "--key", "chair.mgstkey", "--meaning", "Approval").text()
    )
    (signature,) = mgst("status", trial, "--json").json()["signatures"]
    assert (signature["name"], signature["fingerprint"]) == ("DMC chair", key["fingerprint"])
    assert signature["valid"]
