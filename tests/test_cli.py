import errno
import json
import os
import signal
import subprocess
import sys
import types

import pytest

from seir_cli import cli
from seir_cli.errors import ComputationError, InputError, Place
from seir_cli.version import __version__

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs signals and /dev/full")

# A whole process, whose one command runs `body` inside a report.
PROGRAM = """
import sys, threading, time, types
from seir_cli import cli
from seir_cli.commands.console import Console

def command():
    with Console(no_plot=True) as console:
        report = console.open("probe", "stem")
        report.write("a.txt", "new")
        {body}

sys.modules["seir_cli.commands.probe"] = types.SimpleNamespace(command=command)
cli.COMMANDS = ("probe",)
cli.main()
"""
RESULTS = "outputs/stem/probe"


def start(folder, body, stdout=subprocess.PIPE, **environment):
    inherited = {name: value for name, value in os.environ.items() if name != "PYTHONUNBUFFERED"}
    return subprocess.Popen(
        [sys.executable, "-c", PROGRAM.format(body=body), "probe"],
        cwd=folder,
        env={**inherited, **environment},
        stdout=stdout,
        stderr=subprocess.PIPE,
        text=True,
        # A suite that was started in the background inherits an ignored Ctrl-C.
        preexec_fn=(lambda: signal.signal(signal.SIGINT, signal.SIG_DFL))
        if os.name == "posix"
        else None,
    )


def python(*arguments, **environment):
    return subprocess.run(
        [sys.executable, *arguments],
        env={**os.environ, **environment},
        capture_output=True,
        text=True,
        check=True,
    )


@pytest.fixture
def failing(monkeypatch):
    def register(error):
        def command():
            raise error

        module = types.SimpleNamespace(command=command)
        monkeypatch.setitem(sys.modules, "seir_cli.commands.probe", module)
        monkeypatch.setattr(cli, "COMMANDS", ("probe",))
        monkeypatch.setattr(sys, "argv", ["seir", "probe"])
        monkeypatch.delenv("SEIR_DEBUG", raising=False)

    return register


def test_version(seir):
    outcome = seir("--version")
    assert (outcome.code, outcome.stdout) == (0, f"seir {__version__}\n")


@pytest.mark.parametrize("arguments", ["nonsense", "--nonsense"])
def test_a_wrong_command_line_exits_2(seir, arguments):
    outcome = seir(arguments)
    assert (outcome.code, outcome.stdout) == (2, "")
    assert "nonsense" in outcome.stderr


@pytest.mark.parametrize("name", cli.COMMANDS)
def test_each_command_is_listed_and_shows_an_example(seir, name):
    assert f"\n  {name} " in seir("--help").stdout
    lines = seir(name, "--help").stdout.splitlines()
    assert any(line.split()[:2] == ["seir", name] for line in lines)


@pytest.mark.parametrize(
    ("error", "code", "message"),
    [
        (InputError("bad.", Place("a.yaml", 3, "x: \x1b[2J"), "Mend it."), 2, "3 | x: ?[2J\nMend"),
        (ComputationError("blew up."), 1, "Error: blew up.\n"),
        (MemoryError(), 1, "not enough memory"),
        (OSError(errno.EROFS, "Read-only file system", "a.csv"), 1, "'a.csv': Read-only"),
        (ZeroDivisionError("oops"), 1, "SEIR_DEBUG=1"),
        (KeyboardInterrupt(), 130, ""),
    ],
)
def test_a_fault_becomes_a_message_and_a_code(failing, capsys, error, code, message):
    failing(error)
    assert cli.execute() == code
    stdout, stderr = capsys.readouterr()
    assert stdout == ""
    assert message in stderr
    assert "Traceback" not in stderr


def test_debugging_lets_the_exception_through(failing, monkeypatch):
    failing(ZeroDivisionError())
    monkeypatch.setenv("SEIR_DEBUG", "1")
    with pytest.raises(ZeroDivisionError):
        cli.execute()


def test_help_loads_nothing_heavy():
    probe = "import sys; from seir_cli import cli; cli.execute(); print(*sys.modules)"
    loaded = set(python("-c", probe, "--help").stdout.splitlines()[-1].split())
    assert "typer" in loaded
    heavy = {"numpy", "yaml", "matplotlib", "scipy", "llvmlite", "rich.console", "openpyxl"}
    assert loaded & heavy == set()


def test_the_shell_is_offered_completions():
    asked = {"_SEIR_COMPLETE": "complete_bash", "COMP_WORDS": "seir --ver", "COMP_CWORD": "1"}
    assert python("-m", "seir_cli", **asked).stdout.split() == ["--version"]


def test_no_plot_never_imports_matplotlib(tmp_path):
    body = "from seir_cli.report import plot; report.figure('a', None); print(*sys.modules)"
    loaded = start(tmp_path, body).communicate()[0].split()
    assert "seir_cli.report.plot" in loaded
    assert "matplotlib" not in loaded


def test_a_terminal_without_unicode_gets_aligned_escapes(tmp_path):
    body = r"report.warn('\u03b2'); report.table(['name', 'x'], [['\u03b2', 1], ['a', 2]])"
    process = start(tmp_path, body, PYTHONIOENCODING="ascii")
    stdout, stderr = process.communicate()
    assert (process.returncode, stderr) == (0, "Warning: \\u03b2\n")
    assert stdout.splitlines()[2:4] == ["\\u03b2   1", "a        2"]


def test_a_closed_pipe_is_quiet_and_the_files_are_still_written(tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    process = start(tmp_path, "report.say('hello'); report.table(['x'], [[1]])", stdout=writer)
    os.close(writer)
    assert (process.communicate()[1], process.returncode) == ("", 0)
    assert (tmp_path / RESULTS / "a.txt").read_text() == "new"


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
def test_output_redirected_to_a_full_disk_is_a_failure(tmp_path):
    with open("/dev/full", "w") as full:
        process = start(tmp_path, "report.say('hello')", stdout=full)
    assert process.communicate()[1] == "Error: 'standard output': No space left on device.\n"
    assert process.returncode == 1


@posix_only
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM"])
def test_a_signal_stops_busy_threads_and_leaves_nothing(tmp_path, name):
    busy = "threading.Thread(target=time.sleep, args=[60]).start()"
    process = start(tmp_path, f"{busy}; print('ready', flush=True); time.sleep(60)")
    process.stdout.readline()
    process.send_signal(getattr(signal, name))
    assert "Traceback" not in process.communicate(timeout=30)[1]
    assert process.returncode == 128 + getattr(signal, name)
    assert list(tmp_path.iterdir()) == []


def test_a_second_run_waits_for_the_first_and_outlives_its_kill(tmp_path):
    first = start(tmp_path, "report.write('b.txt', ''); print('ready', flush=True); time.sleep(60)")
    first.stdout.readline()
    second = start(tmp_path, "report.fields['who'] = 'second'")
    assert "waiting for another run" in second.stderr.readline()
    assert not list((tmp_path / RESULTS).glob("[!.]*"))
    first.kill()
    first.communicate()
    second.communicate(timeout=30)
    assert sorted(os.listdir(tmp_path / RESULTS)) == ["a.txt", "summary.json"]
    assert json.loads((tmp_path / RESULTS / "summary.json").read_text())["who"] == "second"


@posix_only
def test_a_write_that_the_system_refuses_keeps_the_earlier_run(tmp_path):
    start(tmp_path, "pass").communicate()
    before = {path.name: path.read_bytes() for path in (tmp_path / RESULTS).iterdir()}
    cap = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))"
    process = start(tmp_path, f"{cap}; report.write('big.txt', 'x' * 2000)")
    assert f"cannot write '{RESULTS}/big.txt'" in process.communicate()[1]
    assert process.returncode == 1
    assert {path.name: path.read_bytes() for path in (tmp_path / RESULTS).iterdir()} == before
