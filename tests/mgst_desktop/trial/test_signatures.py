import json
from datetime import UTC, datetime, timedelta

import pytest
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PublicKey

from engine.errors import InputError
from mgst_desktop.record.errors import WrongPassphrase
from mgst_desktop.record.signing import create_key, describe_key
from tests.support.forgery import rebuild_chain
from tests.support.records import PASSPHRASE, at, sql


@pytest.fixture
def key(full_file):
    return full_file.with_name("chair.mgstkey")


def test_a_signature_binds_name_time_and_meaning_to_the_look(trial, key):
    first = trial.analyse(at(0.25))
    trial.analyse(at(0.5))
    signature = trial.sign(key, PASSPHRASE, "Review", look=1)
    assert (signature.name, signature.meaning, signature.valid) == ("DMC chair", "Review", True)
    assert signature.fingerprint == describe_key(key).fingerprint
    assert abs(datetime.now(UTC) - signature.time) < timedelta(minutes=5)
    ((statement, public, signed),) = sql(
        trial.path, "SELECT statement, public_key, signature FROM signature"
    )
    outside = Ed25519PublicKey.from_public_bytes(bytes.fromhex(public))
    outside.verify(bytes.fromhex(signed), statement.encode())
    assert json.loads(statement)["look_hash"] == first.stamp.hash


@pytest.mark.parametrize(
    "statement",
    [
        "UPDATE signature SET look_id = 2",
        "UPDATE signature SET statement = replace(statement, 'Approval', 'Review')",
    ],
)
def test_a_signature_cannot_be_moved_or_reworded(full, statement):
    sql(full.path, statement)
    rebuild_chain(full.path)
    assert "is not valid" in full.verify().problems[0]


def test_signing_needs_the_passphrase_and_an_unedited_key(full, key, tmp_path):
    renamed = tmp_path / "renamed.mgstkey"
    renamed.write_bytes(key.read_bytes().replace(b"DMC chair", b"Sponsor"))
    for path, passphrase in ((key, "not the passphrase"), (renamed, PASSPHRASE)):
        with pytest.raises(WrongPassphrase):
            full.sign(path, passphrase, "Review")
    with pytest.raises(InputError, match="already signed"):
        full.sign(key, PASSPHRASE, "Approval")
    with pytest.raises(InputError, match="not an MGST signing key"):
        describe_key(key.with_name("simulated-cut-1.csv"))
    assert len(full.record().look().signatures) == 1


def test_a_key_is_never_overwritten(key):
    before = key.read_bytes()
    with pytest.raises(InputError, match="already exists"):
        create_key(key, "DMC member", PASSPHRASE)
    assert key.read_bytes() == before
