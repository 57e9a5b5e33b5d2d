"""Pools of helper processes that cannot outlive the command that started them."""

import atexit
import gc
import multiprocessing
import os
import signal
import threading
from concurrent.futures import ProcessPoolExecutor


def process_pool(processes: int) -> ProcessPoolExecutor:
    """Its processes end when this one does, even if it is killed."""
    return ProcessPoolExecutor(processes, multiprocessing.get_context("spawn"), _prepare)


def collect_less_often() -> None:
    """The libraries here make millions of lasting objects, which need not be scanned so often."""
    gc.set_threshold(200_000, 20, 100)
    atexit.register(gc.freeze)


def _prepare() -> None:
    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    collect_less_often()
    # Ctrl-C is the command's to report.
    signal.signal(signal.SIGINT, lambda *_: os._exit(1))
    threading.Thread(target=watch, daemon=True).start()
