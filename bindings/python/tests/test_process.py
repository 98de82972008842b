"""Threads, signals and child processes."""

import ctypes
import json
import multiprocessing
import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import numpy as np
import pytest
from scipy.io import mmwrite
from support import close, laplacian, logdet, with_diagonal

import tilechol

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and fork")
inherited = {}


@pytest.fixture(scope="module")
def slow():
    """A matrix and an analysis whose factorization takes about 50 Gflop."""
    Q = laplacian(30)
    return Q, tilechol.analyze(Q, ordering=np.arange(Q.shape[0]), threads=2)


@contextmanager
def alarm(handler):
    """Call `handler` as a signal handler, soon."""
    previous = signal.signal(signal.SIGALRM, handler)
    signal.setitimer(signal.ITIMER_REAL, 0.02)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, previous)


def laplacian_logdet(side):
    line = 2 - 2 * np.cos(np.pi * np.arange(1, side + 1) / (side + 1))
    return np.log(np.add.outer(np.add.outer(line, line), line)).sum()


@posix
def test_an_interrupt_stops_a_refactorization_which_can_be_repeated(slow):
    Q, analysis = slow
    factor = analysis.factor(Q)
    with pytest.raises(KeyboardInterrupt), alarm(signal.default_int_handler):
        factor.refactor(Q.data)
    with pytest.raises(ValueError, match="refactor"):
        factor.logdet()
    heard = []
    with alarm(lambda *_: heard.append(True)):
        factor.refactor(Q.data)
    assert heard
    close(factor.logdet(), laplacian_logdet(30))


@posix
def test_ctrl_c_stops_a_batch_and_spares_other_threads(slow):
    Q, analysis = slow
    # Only an interrupt ends this batch in less than many minutes, and only without the GIL held
    # can the timer's thread send one.
    timer = threading.Timer(0.1, os.kill, (os.getpid(), signal.SIGINT))
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    with ThreadPoolExecutor(1) as pool:
        bystander = pool.submit(analysis.factor, Q)
        with pytest.raises(KeyboardInterrupt):
            timer.start()
            analysis.logdets([Q.data] * 2000)
        close(bystander.result().logdet(), laplacian_logdet(30))
    signal.signal(signal.SIGINT, previous)


def test_threads_share_a_factor(Q):
    factor, inverse = tilechol.cholesky(Q), np.linalg.inv(Q.toarray())

    def work(column):
        factor.refactor(Q)
        close(factor.solve(np.eye(150)[column]), inverse[column])
        close(factor.inverse_diagonal(), inverse.diagonal())
        close(factor.analysis.logdets([Q])[0], factor.logdet())

    with ThreadPoolExecutor(6) as pool:
        list(pool.map(work, range(60)))


@posix
def test_an_ordering_leaves_the_c_librarys_random_numbers_alone():
    libc = ctypes.CDLL(None)
    libc.srand(7)
    expected = libc.rand()
    libc.srand(7)
    tilechol.analyze(laplacian(10), ordering="metis")
    assert libc.rand() == expected


@pytest.mark.skipif(sys.platform != "linux", reason="counts threads in /proc")
def test_idle_factors_give_up_their_threads():
    Q, before = laplacian(14), len(os.listdir("/proc/self/task"))
    factors = [tilechol.cholesky(Q, threads=8, plan_for=8) for _ in range(12)]
    deadline = time.monotonic() + 60
    while len(os.listdir("/proc/self/task")) > before + 16:
        assert time.monotonic() < deadline
        time.sleep(0.05)
    factors[0].refactor(Q)
    close(factors[0].logdet(), laplacian_logdet(14))


def logdet_in_child(analysis, Q):
    return analysis.factor(Q).logdet()


def use_inherited(Q):
    inherited["factor"].refactor(Q)
    return [inherited["factor"].logdet(), *inherited["factor"].analysis.logdets([Q, Q])]


@posix
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_child_uses_its_parents_factor_and_batch():
    Q = laplacian(16)
    inherited["factor"] = tilechol.cholesky(Q, threads=2)
    use_inherited(2 * Q)
    with multiprocessing.get_context("fork").Pool(2) as pool:
        results = pool.map_async(use_inherited, [Q] * 3).get(timeout=300)
    close(np.array([*results, use_inherited(Q)]), np.full((4, 3), laplacian_logdet(16)))


def test_a_spawned_child_takes_an_analysis_and_returns_errors(Q):
    analysis = tilechol.analyze(Q.tocsr(), shift=1.0)
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        shifted = np.linalg.slogdet(Q.toarray() + np.eye(150))[1]
        close(pool.apply_async(logdet_in_child, (analysis, Q)).get(timeout=300), shifted)
        with pytest.raises(tilechol.NotPositiveDefiniteError, match="row 3") as failure:
            pool.apply_async(logdet_in_child, (analysis, with_diagonal(Q, 3, -9))).get(timeout=300)
    assert failure.value.row == 3


def command(*arguments):
    return [sys.executable, "-m", "tilechol", *map(str, arguments)]


def test_the_command_reports_results_and_exit_statuses(Q, tmp_path):

    mmwrite(tmp_path / "q.mtx", Q, precision=17)
    done = subprocess.run(command("factor", tmp_path / "q.mtx", "--json"), capture_output=True)
    close(json.loads(done.stdout)["logdet"], logdet(Q))
    assert subprocess.run(command("--no-such-flag"), capture_output=True).returncode == 2


@posix
def test_ctrl_c_ends_the_command(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    child = subprocess.Popen(command("factor", tmp_path / "pipe"))
    signal.signal(signal.SIGINT, previous)
    # Opening returns once the command is reading.
    with open(tmp_path / "pipe", "w"):
        child.send_signal(signal.SIGINT)
        assert child.wait(timeout=60) == -signal.SIGINT
