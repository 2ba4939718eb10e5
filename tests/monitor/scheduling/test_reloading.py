from bslope.monitor.scheduling.reloading import ConfigWatcher


def test_an_edit_is_seen_through_swapped_links_and_renames_however_quick(tmp_path):
    """Kubernetes links the file into a folder of its version, and swaps the link to that."""
    path, data, adopted = tmp_path / "bslope.toml", tmp_path / "..data", []

    def swap(text):
        folder = tmp_path / str(len(adopted) + data.exists())
        folder.mkdir()
        (folder / path.name).write_text(text)
        (tmp_path / "new").symlink_to(folder)
        (tmp_path / "new").replace(data)

    def rename(text):
        (tmp_path / "new").write_text(text)
        (tmp_path / "new").replace(path)

    swap("[volcanoes.etna]")
    path.symlink_to(data / path.name)
    watcher = ConfigWatcher(path, [])
    for radius, write in enumerate((path.write_text, swap, path.write_text, rename), 1):
        write(f"[volcanoes.etna]\nradius_km = {radius}")
        for _ in range(3):
            watcher.check(adopted.append)
    assert [config.volcanoes["etna"].selection.radius_km for config in adopted] == [1, 2, 3, 4]
