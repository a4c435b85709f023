"""Record a release's interface, and what its examples write. A record is never written again.

With the release first on PYTHONPATH, and this folder's parent after it:
python -m releases.record NUMBER
"""

import contextlib
import json
import runpy
import shutil
import sys
import tempfile
from pathlib import Path

from releases import interface
from releases.examples import EXAMPLES
from releases.inputs import write_inputs

from cosim.cli import main


def record_file(release):
    return Path(__file__).with_name(f"release_{release}.json")


def follow(example, inputs, folder):
    """Run an example in a copy of the inputs, and return what it wrote."""
    shutil.copytree(inputs, folder)
    with contextlib.chdir(folder):
        for program, *words in example.commands():
            if program == "python":
                runpy.run_path(words[0], run_name="__main__")
                continue
            try:
                main(words)
            except SystemExit as ended:
                if ended.code:
                    raise AssertionError(f"exit status {ended.code} from {words}") from None
    return dict(interface.results(folder, inputs))


def record(release):
    found = {name: sorted(set(lines())) for name, lines in interface.PARTS.items()}
    with tempfile.TemporaryDirectory() as scratch:
        write_inputs(inputs := Path(scratch, "inputs"))
        written = {
            name: follow(example, inputs, Path(scratch, str(number)))
            for number, (name, example) in enumerate(EXAMPLES.items())
            if release in example.releases
        }
    # Many files have the same keys, which are kept once, as one line.
    shapes = sorted({tuple(names) for files in written.values() for names in files.values()})
    found["shapes"] = ["|".join(names) for names in shapes]
    found["examples"] = {
        name: {file: shapes.index(tuple(names)) for file, names in files.items()}
        for name, files in written.items()
    }
    record_file(release).write_text(json.dumps(found, indent=1) + "\n", encoding="utf-8")


if __name__ == "__main__":
    record(int(sys.argv[1]))
