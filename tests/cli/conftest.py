import json

import pytest

from fem.cli import main


@pytest.fixture
def run(capfd):
    def call(*arguments):
        status = main([*map(str, arguments)])
        return status, *capfd.readouterr()

    return call


@pytest.fixture
def record(run):
    def call(*arguments):
        status, out, _ = run("constants", *arguments, "--json")
        assert status == 0
        return json.loads(out)

    return call
