"""No work is lost to an --out that cannot be written, or to Ctrl-C while saving."""

import signal

import pytest
import toy_fmu
from typer.main import get_command

import cosim
from cosim.cli import app
from plant_models.compiler import find_compiler

# Each command's other arguments. No data file exists, so an error on --out came before the work.
ARGUMENTS = {
    **dict.fromkeys(("run", "compare", "life", "simulate", "calibrate-life", "fmu export"), ""),
    **dict.fromkeys(("validate", "fit", "health", "evaluate", "fmu map"), "absent"),
    **{f"bench {name}": "--data=." for name in ("temperature", "capacity", "rul", "pack-soh")},
    "sweep": "--samples=2",
    "train": "ridge --data=absent",
}


def commands_with_out(command, words=()):
    if any("--out" in each.opts for each in command.params):
        yield " ".join(words)
    for word, inner in getattr(command, "commands", {}).items():
        yield from commands_with_out(inner, (*words, word))


@pytest.mark.parametrize("command", list(commands_with_out(get_command(app))))
def test_an_out_that_cannot_be_written_is_found_first(cli, command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("simpy.Environment", lambda: pytest.fail("the work began"))
    arguments = ARGUMENTS.get(command, "").split()
    if command == "fmu run":
        if not find_compiler():
            pytest.skip("building an FMU takes a C compiler")
        arguments = [toy_fmu.build(tmp_path / "toy.fmu"), "--stop=1"]
    before = set(tmp_path.iterdir())
    # No file system takes so long a name, whoever asks.
    name = 300 * "x" + {"train": ".onnx", "fmu export": ".fmu"}.get(command, "")
    done = cli(*command.split(), *arguments, "--out", f"new/{name}")
    assert (done.status, "cannot be written" in done.err) == (2, True), done.err
    assert set(tmp_path.iterdir()) == before


@pytest.fixture
def _ctrl_c_works():
    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, earlier)


@pytest.mark.slow
@pytest.mark.usefixtures("_ctrl_c_works")
def test_ctrl_c_while_saving_gives_one_line_and_a_whole_result(
    cli, cycle_file, tmp_path, monkeypatch
):
    def interrupted_report(*_):
        signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr("cosim.workflows.drive.report.write_run_report", interrupted_report)
    done = cli("run", "--cycle", cycle_file(range(20)), "--out", tmp_path / "out")
    assert done.status == 130
    assert done.err.splitlines()[-1] == f"Interrupted. All is saved in {tmp_path / 'out'}."
    assert len(cosim.Result.load(tmp_path / "out").timeseries) == 20
    assert not (tmp_path / "out" / "UNFINISHED.txt").exists()
