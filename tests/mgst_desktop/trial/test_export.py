import csv
import hashlib
import io
import json
import os
import shutil
import zipfile

import pytest

from engine.errors import Cancelled, InputError
from mgst_desktop.data.pilot import read_design
from mgst_desktop.record.summary import status_json
from mgst_desktop.trial.api import Trial
from mgst_desktop.trial.audit import export_reader
from mgst_desktop.trial.audit.verification import verify
from tests.support.records import at, folder_state

FORMULA = '=HYPERLINK("x")'
CUT = "data/03-look-1/original/simulated-cut-1.csv"


@pytest.fixture(scope="module")
def exported(full_file, tmp_path_factory):
    folder = tmp_path_factory.mktemp("exported")
    trial = Trial.open(shutil.copy(full_file, folder), user="@user")
    trial.recommend("modify", FORMULA)
    return trial, trial.export(folder / "export.zip")


@pytest.fixture
def members(exported):
    with zipfile.ZipFile(exported[1]) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def checksums(members):
    return {
        name: {"sha256": hashlib.sha256(content).hexdigest(), "size": len(content)}
        for name, content in members.items()
        if name != "manifest.json"
    }


def repack(path, members, new_manifest=False):
    if new_manifest:
        members["manifest.json"] = json.dumps({"format": 1, "files": checksums(members)})
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path


def test_the_export_holds_the_whole_record(exported, members, full_file, tmp_path):
    record = exported[0].record()
    (tmp_path / "design.toml").write_bytes(members["design.toml"])
    assert read_design(tmp_path / "design.toml") == record.design
    assert members[CUT] == full_file.with_name("simulated-cut-1.csv").read_bytes()
    assert json.loads(members["results.json"]) == status_json(record)
    assert json.loads(members["log.json"])["log"][-1]["action"] == "export"
    assert json.loads(members["manifest.json"])["files"] == checksums(members)
    assert [content[:4] for name, content in members.items() if "reports/" in name] == [b"%PDF"] * 2
    assert "data/04-look-2-voided/original/entered-estimates.json" in members
    assert b'"scipy"' in members["versions.json"]


def test_the_csv_files_are_safe_in_a_spreadsheet_and_keep_their_numbers(exported, members):
    results, log = (
        list(csv.DictReader(io.StringIO(members[name].decode("utf-8-sig"))))
        for name in ("results.csv", "log.csv")
    )
    assert results[0]["recommendation_reason"] == f"'{FORMULA}" and log[-1]["user"] == "'@user"
    assert float(results[0]["efficacy"]) == exported[0].record().results[0].efficacy
    assert (results[1]["voided"], results[1]["theta_pain"]) == ("True", "-0.5")


def test_the_zip_alone_verifies_against_any_head_and_recomputes_every_look(exported, tmp_path):
    record, alone = exported[0].record(), shutil.copy(exported[1], tmp_path / "alone")
    for head in (record.head, record.reports[0].head):
        verification = verify(alone, head=head)
        assert verification.passed
    assert {"Look 1", "Look 2 (voided)"} <= {finding.check for finding in verification.findings}
    assert not verify(alone, head="0123456789abcdef").passed
    assert os.listdir(tmp_path) == ["alone"]


def test_the_edit_or_loss_of_any_file_is_named(members, tmp_path):
    for name, content in members.items():
        rest = {other: members[other] for other in members if other != name}
        for spoilt in (rest, {**rest, name: content[:-2]}):
            assert name in verify(repack(tmp_path / "export.zip", spoilt)).problems[0]


@pytest.mark.parametrize(
    ("name", "old", "new", "named"),
    [
        (CUT, b"Placebo", b"Active", CUT),
        ("results.json", b'"continue"', b'"stop-efficacy"', "results.json"),
        ("results.csv", b"continue", b"stop-efficacy", "results.csv"),
        ("design.toml", b"0.025", b"0.05", "design.toml"),
        ("log.csv", b"DMC statistician", b"Sponsor", "log.csv"),
        ("record.json", b"wrong sign", b"right sign", "Table voiding, row 1"),
        ("record.json", b'"id": 1', b'"id": [1]', "record.json"),
        ("../outside.txt", b"", b"text", "../outside.txt"),
    ],
)
def test_a_rewritten_manifest_hides_no_edit(members, tmp_path, name, old, new, named):
    members[name] = members.get(name, b"").replace(old, new, 1)
    (tmp_path / "inner").mkdir()
    path = repack(tmp_path / "inner" / "export.zip", members, new_manifest=True)
    assert named in verify(path).problems[0]
    assert os.listdir(tmp_path) == ["inner"]


def test_only_an_earlier_release_s_results_may_lack_a_key(members, tmp_path, monkeypatch):
    results = json.loads(members["results.json"])
    del results["looks"][0]["warnings"]
    members["results.json"] = json.dumps(results).encode()
    path = repack(tmp_path / "export.zip", members, new_manifest=True)
    assert "results.json: was edited" in verify(path).problems[0]
    monkeypatch.setattr(export_reader, "__version__", "99.0")
    assert verify(path).passed


def test_what_is_not_a_usable_export_is_refused(exported, members, tmp_path, monkeypatch):
    monkeypatch.setattr(export_reader, "MAX_TEXT_BYTES", 10**6)
    monkeypatch.setattr(export_reader, "MAX_COMPRESSION", 10)
    path = tmp_path / "export.zip"
    for make, message in (
        (lambda: path.write_bytes(exported[1].read_bytes()[:5000]), "truncated"),
        (lambda: repack(path, {"notes.txt": "text"}), "not an MGST audit export"),
        (lambda: repack(path, {**members, "manifest.json": '{"format": 2}'}), "newer MGST"),
        (lambda: repack(path, {**members, "zeros": bytes(10**7)}), "past the limits"),
    ):
        make()
        with pytest.raises(InputError, match=rf"export\.zip: .*{message}"):
            verify(path)


def test_a_read_only_trial_exports_without_changing(trial, tmp_path):
    trial.analyse(at(0.3))
    trial.path.chmod(0o400)
    before = trial.path.read_bytes()
    with zipfile.ZipFile(trial.export(tmp_path / "export.zip")) as archive:
        assert "reports/closed-not-kept.pdf" in archive.namelist()
    assert verify(tmp_path / "export.zip").passed
    assert trial.path.read_bytes() == before


def test_a_cancelled_export_leaves_nothing(full, tmp_path):
    def cancel(done, step):
        if done > 0.5:
            raise Cancelled

    before = folder_state(tmp_path)
    with pytest.raises(Cancelled):
        full.export(tmp_path / "export.zip", progress=cancel)
    assert folder_state(tmp_path) == before
