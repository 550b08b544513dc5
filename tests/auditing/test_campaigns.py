"""Workers, interruption and resumption, on this machine's cores and on a Dask cluster."""

import os
import signal
import subprocess
import sys
import threading
import time

import psutil
import pytest
from audit_support import (
    QUICK,
    QUICK_FLAGS,
    by_index,
    is_alive,
    journal,
    start,
    wait_for,
    write_subject,
)

import kmverify
from kmverify import InputError
from kmverify.subjects import loading
from kmverify.subjects.workers import Workers

EXAMPLES = 30
# While the file "hold" exists, the subject stalls on case 6, the close poles.
STALLING = """
def place(A, B, poles):
    here = os.path.dirname(__file__)
    with open(here + "/calls", "a") as file:
        print(os.getpid(), file=file)
    while os.path.exists(here + "/hold") and list(poles) == [-1, -1 - 1e-8, -1 + 1e-8]:
        open(here + "/stalled", "w").write(str(os.getpid()))
        time.sleep(0.2)
    return ackermann(A, B, poles)
"""


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("undisturbed")
    subject = write_subject(folder)
    kmverify.audit(subject, examples=EXAMPLES, seed=3, shrink=0, out=folder / "out", **QUICK)
    return by_index(folder / "out")


@pytest.fixture
def stalling(tmp_path):
    (tmp_path / "hold").touch()
    yield write_subject(tmp_path, STALLING)
    (tmp_path / "hold").unlink(missing_ok=True)


def start_stalled(subject, folder, workers):
    flags = ["--examples", EXAMPLES, "--seed", 3, "--timeout", 600, "--shrink", 0]
    flags += ["--out", folder / "out", "--workers", workers, *QUICK_FLAGS]
    run = start(subject, *flags, start_new_session=True)
    wait_for((folder / "stalled").exists)
    return run


def resume(subject, folder, **options):
    options = {"examples": EXAMPLES, "seed": 3, "timeout": 600.0, "shrink": 0, **QUICK, **options}
    return kmverify.audit(subject, out=folder / "out", **options)


@pytest.mark.parametrize(
    ("stop", "workers"), [(signal.SIGINT, 2), (signal.SIGKILL, 2), (signal.SIGKILL, 1)]
)
def test_a_stopped_audit_leaves_no_process_and_resumes(
    tmp_path, stalling, undisturbed, stop, workers
):
    run = start_stalled(stalling, tmp_path, workers)
    wait_for(lambda: len(journal(tmp_path / "out")) >= 6)
    family = psutil.Process(run.pid).children(recursive=True)
    with pytest.raises(InputError, match="another audit"):
        resume(stalling, tmp_path)
    (os.killpg if stop == signal.SIGINT else os.kill)(run.pid, stop)
    _, errors = run.communicate()
    if stop == signal.SIGINT:
        assert run.returncode == 130 and "Traceback" not in errors
        assert f"kept in {tmp_path / 'out'}. To resume, run the same command." in errors
    wait_for(lambda: not any(map(is_alive, family)))

    finished = journal(tmp_path / "out")
    (path,) = tmp_path.glob("out/*/results.jsonl")
    with path.open("a") as file:
        file.write('{"index": 6, "source": "cut sho')
    (tmp_path / "hold").unlink()
    (tmp_path / "calls").unlink()
    resume(stalling, tmp_path)
    assert journal(tmp_path / "out")[: len(finished)] == finished
    assert by_index(tmp_path / "out") == undisturbed
    asked = [r for r in journal(tmp_path / "out")[len(finished) :] if r["outcome"]]
    assert len((tmp_path / "calls").read_text().split()) == len(asked)


def test_edited_code_and_finished_audits_are_not_resumed_and_nothing_is_lost(tmp_path):
    subject = write_subject(tmp_path, "place = lambda *request: -ackermann(*request)")
    assert resume(subject, tmp_path, examples=1).exit_code == 1
    (path,) = tmp_path.glob("out/*/results.jsonl")
    unfinished = "".join(path.read_text().splitlines(keepends=True)[:-1])
    path.write_text(unfinished)
    write_subject(tmp_path)
    assert resume(subject, tmp_path, examples=1).exit_code == 0
    assert (path.parent / "earlier-1/results.jsonl").read_text() == unfinished
    assert list(path.parent.glob("earlier-1/findings/*.json"))
    resume(subject, tmp_path, examples=1)
    assert (path.parent / "earlier-2/results.jsonl").exists()


def kill_worker_of(stalled, ancestors):
    """The stalled subject's parent is its reaper, whose parent is the worker."""
    wait_for(lambda: stalled.exists() and stalled.read_text())
    pid = ""
    while not pid:
        pid = stalled.read_text()
    subject = psutil.Process(int(pid))
    worker = subject.parent().parent()
    assert worker in psutil.Process(ancestors).children(recursive=True)
    worker.kill()
    wait_for(lambda: not is_alive(subject))
    stalled.with_name("hold").unlink()


def test_a_killed_local_worker_costs_nothing(tmp_path, stalling, undisturbed):
    run = start_stalled(stalling, tmp_path, 2)
    kill_worker_of(tmp_path / "stalled", run.pid)
    _, errors = run.communicate()
    assert run.returncode in (0, 1) and by_index(tmp_path / "out") == undisturbed, errors


def test_a_dask_cluster_that_loses_a_worker_gives_the_same_audit(tmp_path, stalling, undisturbed):
    import distributed

    with distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=2,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "dashboard": False},
        local_directory=str(tmp_path / "dask"),
    ) as cluster:
        family = [psutil.Process(), *psutil.Process().children(recursive=True)]
        listening = [
            c for p in family if is_alive(p) for c in p.net_connections() if c.status == "LISTEN"
        ]
        assert {connection.laddr.ip for connection in listening} == {"127.0.0.1"}
        killer = threading.Thread(target=kill_worker_of, args=(tmp_path / "stalled", os.getpid()))
        killer.start()
        resume(stalling, tmp_path, workers=None, scheduler=cluster.scheduler_address)
        killer.join()
        assert not (tmp_path / "hold").exists()
        assert not any(is_alive(int(pid)) for pid in (tmp_path / "calls").read_text().split())
    assert by_index(tmp_path / "out") == undisturbed


def test_batches_return_each_item_once(tmp_path):
    def task(session, item):
        time.sleep(0.15 * (item % 100 == 5))  # which cuts its batch short
        return -item

    with Workers(2) as workers:
        results = list(workers.map(loading.load(write_subject(tmp_path), "A-BK"), task, range(600)))
    assert sorted(results) == [(item, -item) for item in range(600)]


def test_a_script_needs_no_main_guard(tmp_path):
    (tmp_path / "script.py").write_text(
        "import kmverify\n"
        "print('once')\n"
        "place = lambda A, B, poles: (A - poles) / B\n"
        "cases = [kmverify.Problem(1, 2, -3)] * 4\n"
        "print(kmverify.audit(place, convention='A-BK', cases=cases, workers=2).counts['pass'])\n"
    )
    run = subprocess.run(
        [sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True
    )
    assert (run.stdout, run.stderr) == ("once\n4\n", "")
    assert [path.name for path in tmp_path.iterdir()] == ["script.py"]
