"""The report tables in PostgreSQL."""

import pandas as pd
import pytest
from made_up import DAY, configure, copy_site, drop, iced_turbine, table

from rimewatch.errors import RimewatchError
from rimewatch.site import Site
from warehouse._reports.postgres import mirror_reports

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("sources")]
SCHEMA = 'Ice "%s" data'


def test_two_sites_share_a_schema_and_get_only_whole_changes(postgres, iced_site, steps, tmp_path):
    def sql(statement):
        with postgres.begin() as connection:
            cursor = connection.connection.driver_connection.cursor()
            cursor.execute('SET search_path = "Ice ""%s"" data"')
            cursor.execute(statement)
            return cursor.fetchall() if cursor.description else None

    def days(name):
        return sql(
            f"SELECT day, loss_kwh, xmin FROM icing_loss_daily WHERE site = '{name}' ORDER BY 1"
        )

    configure(iced_site, publish={"url": postgres.address, "schema_name": SCHEMA})
    other = copy_site(iced_site.folder, tmp_path / "other")
    namesake = copy_site(iced_site.folder, tmp_path / "far" / "iced")
    site = Site.open(iced_site.folder)
    assert not steps.report(str(site.folder), pages=False).failed
    assert mirror_reports(other) > 0 and mirror_reports(other) == 0
    with pytest.raises(RimewatchError, match="another site publishes there as 'iced'"):
        mirror_reports(namesake)
    for name in table(site, "SHOW TABLES")["name"]:
        assert sql(f"SELECT count(*) FROM {name} WHERE site = 'iced'") == [
            (len(table(site, f"FROM {name}")),)
        ]
    before, others = days("iced"), days("other")

    sql("ALTER TABLE restatements ADD CONSTRAINT none CHECK (false) NOT VALID")
    rows = iced_turbine()[0][34 * DAY : 35 * DAY]
    drop(site, "late.csv", rows.assign(power_kw=rows["power_kw"] + 50))
    assert "restatements" in steps.update(str(site.folder))[-1].failed["the link to PostgreSQL"]
    assert days("iced") == before
    sql("ALTER TABLE restatements DROP CONSTRAINT none")
    assert not steps.update(str(site.folder))[-1].failed
    after = days("iced")
    own = table(site, "SELECT loss_kwh FROM icing_loss_daily ORDER BY day")["loss_kwh"]
    pd.testing.assert_series_equal(pd.Series([row[1] for row in after]), own, check_names=False)
    assert after[34][1] != before[34][1] and after[:20] == before[:20]
    assert days("other") == others
