import os
import socket
import tempfile
from contextlib import closing

import pytest
import sqlcipher3

from engine.errors import InputError
from mgst_desktop.record.errors import PassphraseNeeded, WrongPassphrase
from mgst_desktop.trial.api import Trial, is_encrypted
from mgst_desktop.trial.audit.verification import verify
from tests.support.records import PASSPHRASE, at, folder_state, new_trial, write_cut


def test_an_encrypted_trial_leaves_no_plain_text_and_uses_no_network(tmp_path, monkeypatch, capfd):
    cut, vault, scratch = write_cut(tmp_path / "cut.csv", 25), tmp_path / "vault", tmp_path / "tmp"
    vault.mkdir(), scratch.mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    monkeypatch.setattr(socket, "socket", None)
    path = vault / "trial"
    new_trial(path, PASSPHRASE).analyse(cut)
    before = folder_state(vault)
    assert list(before) == ["trial"] and not os.listdir(scratch) and is_encrypted(path)
    assert not any(text in before["trial"] for text in (b"Placebo", b"SQLite", b"audit_log"))
    with pytest.raises(PassphraseNeeded):
        Trial.open(path)
    with pytest.raises(WrongPassphrase):
        verify(path, passphrase="another passphrase")
    with pytest.raises(InputError, match="never overwritten"):
        Trial.open(path, passphrase=PASSPHRASE).report(path)
    assert verify(path, passphrase=PASSPHRASE).passed
    assert folder_state(vault) == before
    assert capfd.readouterr() == ("", "")


def test_a_plain_sqlcipher_client_opens_the_file_and_its_edits_are_caught(tmp_path):
    trial = new_trial(tmp_path / "trial.mgst", "cafe\u0301 au lait")
    with closing(sqlcipher3.connect(str(trial.path))) as outside, outside:
        outside.execute("PRAGMA key = 'caf\u00e9 au lait'")
        outside.execute("UPDATE design SET reason = 'Edited.'")
    assert "column reason was edited" in trial.verify().problems[0]


def test_damage_to_an_encrypted_file_is_never_taken_for_a_sound_one(tmp_path):
    trial = new_trial(tmp_path / "trial.mgst", PASSPHRASE)
    content = bytearray(trial.path.read_bytes())
    content[9000] ^= 1
    trial.path.write_bytes(content)
    assert "damaged" in trial.verify().problems[0]
    trial.path.write_bytes(content[:20480])
    with pytest.raises(InputError, match="truncated"):
        Trial.open(trial.path, passphrase=PASSPHRASE)


def test_the_passphrase_can_be_set_changed_and_removed(full, tmp_path):
    before = full.record()
    for passphrase in (PASSPHRASE, "another passphrase", None):
        full.set_passphrase(passphrase)
        assert full.encrypted == is_encrypted(full.path) == (passphrase is not None)
        assert Trial.open(full.path, passphrase=passphrase).record().looks == before.looks
        assert os.listdir(tmp_path) == ["trial.mgst"]
    assert [entry.action for entry in full.record().log[-3:]] == ["set-passphrase"] * 3
    assert full.analyse(at(0.6)).number == 2
    assert full.verify(head=before.head).passed


@pytest.mark.skipif(os.name != "posix", reason="Windows files take their folder's permissions")
def test_files_are_for_their_owner_only(full_file):
    made = ("trial.mgst", "chair.mgstkey", "look-1.pdf")
    assert {(full_file.parent / name).stat().st_mode & 0o777 for name in made} == {0o600}
