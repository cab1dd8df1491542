import os
import time

import pytest
from made_up import new_site, rimewatch, turbine

from rimewatch._sources.pulling import Holdings, pull_sources


def copies(site):
    root = site.inbox("scada") / "store"
    return {path.relative_to(root).as_posix(): path.read_bytes() for path in root.rglob("*.*")}


@pytest.mark.long
def test_a_bucket_of_more_than_one_page(bucket, tmp_path):
    """S3 lists 1,000 keys a page."""
    files, options = bucket
    objects = {f"{number % 2}/ø {number}.csv": b"%d" % number for number in range(2100)}
    files.pipe({f"farm/in/{name}": content for name, content in objects.items()}, batch_size=16)
    files.pipe({"farm/in/readme.txt": b"no", "farm/input/other.csv": b"no"})
    source = {"url": "s3://farm/in", "pattern": "*.csv", "options": options}
    site = new_site(tmp_path / "site", sources={"store": source}, schedules={"settle_seconds": 0})
    assert not pull_sources(site, Holdings()).failed
    assert copies(site) == objects
    (site.inbox("scada") / "store" / "0" / "ø 0.csv").unlink()
    files.pipe("farm/in/1/ø 1.csv", b"9")
    files.rm("farm/in/0/ø 2.csv")
    assert not pull_sources(site, Holdings()).failed
    del objects["0/ø 0.csv"]
    assert copies(site) == objects | {"1/ø 1.csv": b"9"}


def test_a_share_gives_its_settled_files_in_their_order(tmp_path):
    share = tmp_path / "share"
    share.mkdir()
    for name, age_s in {"a.csv": 100, "b.csv": 200, ".a.csv.swp": 100, "writing.csv": -0.5}.items():
        turbine(days=3).to_csv(share / name, index=False)
        os.utime(share / name, (time.time() - max(age_s, 0),) * 2)
    site = new_site(
        tmp_path / "site", sources={"store": {"url": "../share"}}, schedules={"settle_seconds": 60}
    )
    assert not pull_sources(site, Holdings()).failed
    by_age = sorted(site.inbox("scada").rglob("*.*"), key=lambda path: path.stat().st_mtime)
    assert [path.name for path in by_age] == ["b.csv", "a.csv"]
    assert "432 rows of 'A'" in rimewatch("preview", "--source", share).stdout
