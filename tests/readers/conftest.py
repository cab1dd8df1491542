import pytest

from rimewatch.readers import read_scada
from rimewatch.settings.reading import InputSettings


@pytest.fixture(scope="session")
def read(tmp_path_factory):
    """Reads these lines as the file T1.csv."""
    path = tmp_path_factory.mktemp("readers") / "T1.csv"

    def read_lines(*lines, encoding="utf-8", newline="\n", **settings):
        path.write_bytes((newline.join(lines) + newline).encode(encoding))
        (reading,) = read_scada(path, InputSettings(**settings))
        return reading

    return read_lines
