import pytest
from promises.releases import CHECKOUT, RELEASES, Code, start_launcher, unpack


@pytest.fixture(scope="session")
def launcher(prefect_api):
    """After the server, since Prefect reads its address when it is imported."""
    with start_launcher() as process:
        yield process


@pytest.fixture(scope="session")
def today(launcher):
    return Code(CHECKOUT, launcher)


@pytest.fixture(scope="session")
def releases(launcher, tmp_path_factory):
    """The code of each format."""
    return {
        version: Code(unpack(commit, tmp_path_factory.mktemp("released")), launcher)
        for version, commit in RELEASES.items()
    }


@pytest.fixture(scope="module", params=RELEASES, ids="format-{}".format)
def format_version(request):
    return request.param


@pytest.fixture(scope="module")
def released(releases, format_version):
    """The code of each release in turn."""
    return releases[format_version]
