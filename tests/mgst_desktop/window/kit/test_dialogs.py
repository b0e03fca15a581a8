from pathlib import Path

from mgst_desktop.window.kit import dialogs


def test_saving_never_offers_the_folder_that_data_came_from(monkeypatch, tmp_path):
    offered, chosen = [], iter(["shared/cut.csv", "safe/t.mgst", "stick/a.mgstkey", "safe/u.mgst"])

    def pick(parent, title, name_filter, mode, folder, name=""):
        offered.append(Path(folder))
        return [tmp_path / next(chosen)]

    monkeypatch.setattr(dialogs, "_pick", pick)
    dialogs.open_paths(None, "Data", "")
    for name in ("t.mgst", "a.mgstkey", "u.mgst"):
        dialogs.save_path(None, "Save", name, "")
    assert offered[1:] == [Path.home(), Path.home(), tmp_path / "safe"]
