"""How the ranks on one host divide its cores and its memory."""

import math
import os
import socket
import time
from collections import Counter
from contextlib import AbstractContextManager
from typing import Any

from sinkeq.linsolve.runtime.cgroups import core_quotas
from sinkeq.linsolve.runtime.cores import allowed_cores
from sinkeq.linsolve.runtime.memory import capped, memory_pools, private_bytes
from sinkeq.linsolve.runtime.threads import use_threads

# A reading of free memory takes longer than a short job does.
_FRESH_SECONDS = 0.05


class Portion:
    """This rank's part of what it shares with others of `comm`. Making one is collective."""

    def __init__(self, comm: Any) -> None:
        host, cores, quotas = socket.gethostname(), allowed_cores(), core_quotas()
        owners = {*memory_pools(), *(quota.owner for quota in quotas)}
        near = [rest for at, *rest in comm.allgather((host, cores, owners)) if at == host]
        self._sharers = Counter(owner for _, theirs in near for owner in theirs)
        rivals = sum(bool(theirs & cores) for theirs, _ in near)
        within = [math.ceil(quota.amount) // self._sharers[quota.owner] for quota in quotas]
        self._threads = max(min([len(cores) // rivals, *within]), 1)
        self._most, self._read_at = math.inf, -math.inf

    def threads(self) -> AbstractContextManager[None]:
        """Use this rank's part of the cores, unless ``SINKEQ_THREADS`` is set."""
        return use_threads(None if os.environ.get("SINKEQ_THREADS", "").strip() else self._threads)

    def memory(self) -> AbstractContextManager[None]:
        """For work that all ranks do at once: count only this rank's part of what is free now.

        Ask before any rank begins. What is free later lacks what the quicker ones have taken.
        """
        if time.monotonic() - self._read_at > _FRESH_SECONDS:
            parts = (free / (self._sharers[owner] or 1) for owner, free in memory_pools().items())
            self._most, self._read_at = private_bytes() + min(parts), time.monotonic()
        return capped(self._most)
