import shlex

import pytest
from click.testing import CliRunner

from shapefit_cli.commands import main


@pytest.fixture
def run(user_variables, tmp_path, monkeypatch):
    """Runs a command in this process and in an empty folder, and checks its exit code."""
    monkeypatch.chdir(tmp_path)

    def run(line, stdin=None, exit_code=0):
        runner = CliRunner(env=user_variables, catch_exceptions=False)
        result = runner.invoke(main, shlex.split(line), stdin)
        assert result.exit_code == exit_code, result.output
        return result

    return run
