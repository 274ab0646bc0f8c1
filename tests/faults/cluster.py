"""A deployment as an operator runs it: a redis-server with a password, APIs and worker pools."""

import secrets
import shutil
import socket
import subprocess
from collections import Counter
from contextlib import suppress

from redis import RedisError

from shapefit_cli.embedded_redis import find_server
from shapefit_store import keys
from shapefit_store.connection import connect
from shapefit_store.jobs import Jobs
from shapefit_store.models import Models
from shapefit_store.surfaces import Surfaces
from tests.faults.gate import Gate
from tests.processes import Launcher, eventually
from tests.samples import endless_job

RECOVERY_SECONDS = 30
SHORT_LEASE = 2  # seconds; one test waits out the default


def timed_job(seconds):
    """The body of a job that solves for this long and then succeeds."""
    body = endless_job()
    return body | {"solver": body["solver"] | {"time_limit": seconds}}


def free_port():
    """A port below the range of outgoing connections, so that it stays free between restarts."""
    while True:
        port = 10_000 + secrets.randbelow(20_000)
        with suppress(OSError), socket.create_server(("127.0.0.1", port)):
            return port


class RedisServer:
    """A redis-server on a TCP port, which can be killed and started again on the same data."""

    def __init__(self, folder):
        self._folder, self.port, self._password = folder, free_port(), secrets.token_hex()
        self.client = connect(self.url())
        self.start()

    def url(self, port=None):
        return f"redis://:{self._password}@127.0.0.1:{port or self.port}/0"

    def start(self):
        program = shutil.which("redis-server") or find_server(self._folder)
        settings = {"bind": "127.0.0.1", "port": self.port, "requirepass": self._password}
        settings |= {"appendonly": "yes", "appendfsync": "always", "save": "", "logfile": "log"}
        flags = [word for name, value in settings.items() for word in (f"--{name}", str(value))]
        self.process = subprocess.Popen([program, *flags], cwd=self._folder)
        eventually(self._is_loaded)

    def kill(self):
        self.process.kill()
        self.process.wait()

    def _is_loaded(self):
        assert self.process.poll() is None, (self._folder / "log").read_text()
        with suppress(RedisError):
            return self.client.dbsize() >= 0
        return False


class Cluster(Launcher):
    """One Redis with a proxy before it, and the APIs and pools that a test starts on it."""

    def __init__(self, folder):
        super().__init__(folder)
        self.redis = RedisServer(folder)
        self.callback(self.redis.kill)
        self.gate = Gate(self.redis.port)
        self.callback(self.gate.close)
        self.jobs, self.models = Jobs(self.redis.client), Models(self.redis.client)

    def api(self, port=0):
        return self("api", "--port", port, SHAPEFIT_REDIS_URL=self.redis.url())

    def pool(self, *, lease=SHORT_LEASE, gated=False):
        """Start a pool of one worker. If `gated`, it reaches Redis through the proxy."""
        url = self.redis.url(self.gate.port if gated else None)
        flags = ["--lease-seconds", lease] if lease else []
        return self("worker", "--workers", 1, "--threads", 1, *flags, SHAPEFIT_REDIS_URL=url)

    def until(self, job_id, condition, seconds=RECOVERY_SECONDS):
        """The job, once the condition holds of it."""
        return eventually(lambda: condition(job := self.jobs.get(job_id)) and job, seconds)

    def outcome(self, job_id):
        """The job, once it has ended."""
        return self.until(job_id, lambda job: job.ended, 4 * RECOVERY_SECONDS)

    def audit(self):
        """Assert that every job ended once, has one result if it succeeded, and left nothing."""
        jobs, models = self.jobs.page(10_000)[0], self.models.page(10_000)[0]
        surfaces = Surfaces(self.redis.client).page(10_000)[0]
        statistics = self.jobs.statistics()
        assert Counter(job.status for job in jobs) == +Counter(statistics.ended)
        succeeded = [(job.id, job.model_id) for job in jobs if job.status == "succeeded"]
        assert sorted((each.job_id, each.id) for each in models + surfaces) == sorted(succeeded)
        assert len(self.redis.client.keys(keys.result("model", "*"))) == len(models)
        assert (statistics.queued, statistics.running) == (0, 0)
        for pattern in (keys.problem("*"), keys.lease_state("*"), "rq:job:*"):
            assert self.redis.client.keys(pattern) == []
        eventually(lambda: not self.jobs.tasks.dequeued(), RECOVERY_SECONDS)
