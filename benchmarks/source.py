"""Time and peak memory of a first load from a database (simulated data).

With no argument the database is SQLite. Or give the SQLAlchemy address of an empty one.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import sqlalchemy as sa

from flows._server.server import prefect_server
from rimewatch.settings import parse_settings
from rimewatch.simulation.farm import FarmSettings, simulate_farm
from rimewatch.site.create import create_site

COMMAND = Path(sys.executable).with_name("rimewatch")
TURBINES = 50

year = simulate_farm(FarmSettings(turbines=1, days=365)).scada
with tempfile.TemporaryDirectory() as folder, prefect_server(Path(folder) / "prefect"):
    url = sys.argv[1] if sys.argv[1:] else f"sqlite:///{folder}/historian.db"
    with sa.create_engine(url).begin() as connection:
        year.drop(columns="turbine_id").to_sql("one", connection, index=False)
        names = " UNION ".join(f"SELECT 'T{n:02d}' AS turbine_id" for n in range(TURBINES))
        connection.exec_driver_sql(f"CREATE TABLE scada AS SELECT * FROM ({names}) AS t, one")
        connection.exec_driver_sql('CREATE INDEX by_time ON scada ("timestamp")')
    settings = parse_settings({"sources": {"scada": {"url": url, "table": "scada"}}}, "benchmark")
    site = create_site(Path(folder) / "site", settings, {})
    print(f"{TURBINES * len(year):,} rows of {len(year.columns)} columns")
    for name in ("The first load", "A pull with nothing new"):
        began = time.perf_counter()
        with subprocess.Popen([COMMAND, "ingest", site.folder], stdout=sys.stderr) as process:
            _, status, usage = os.wait4(process.pid, 0)
        if status:
            sys.exit("The ingestion failed.")
        print(f"{name}: {time.perf_counter() - began:.0f} s, {usage.ru_maxrss / 1e6:.2f} GB")
