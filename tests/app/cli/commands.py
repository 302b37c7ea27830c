"""Run the command in this process, from a scratch folder that holds the examples."""

import json
import shlex
import shutil
from pathlib import Path

from sinkeq.cli import run

ROOT = Path(__file__).parents[3]


class Shell:
    def __init__(self, capture, folder):
        self.capture, self.notices = capture, []
        for example in filter(Path.is_file, (ROOT / "examples").iterdir()):
            shutil.copy(example, folder)

    def __call__(self, line, status=0):
        """Standard output. `notices` then has the lines of standard error."""
        self.capture.readouterr()
        found = run(shlex.split(line))
        out, err = self.capture.readouterr()
        self.notices = [line for line in err.splitlines() if "compiling kernels" not in line]
        assert found == status, err
        return out

    def json(self, line):
        return json.loads(self(f"{line} --json"))

    def error(self, line, status=2):
        """The one line with which the command fails."""
        assert self(line, status) == ""
        (message,) = self.notices
        assert message.startswith("sinkeq: error: ")
        return message
