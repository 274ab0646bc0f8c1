import multiprocessing

import numba

from shapefit_worker.cores import Cores, take_share


def test_running_jobs_divide_the_threads():
    cores = Cores(workers=3, threads=2)
    with cores.claimed(0):
        assert cores.share == 2
        with cores.claimed(1), cores.claimed(2):
            assert cores.share == 1
        assert cores.share == 2


def test_a_job_narrows_while_another_process_runs_one(monkeypatch):
    asked = []
    monkeypatch.setattr(numba, "set_num_threads", asked.append)
    cores, fork = Cores(workers=2, threads=8), multiprocessing.get_context("fork")
    meeting = fork.Barrier(2, timeout=20)

    def other_job():
        with cores.claimed(1):
            meeting.wait()
            meeting.wait()

    other = fork.Process(target=other_job)
    other.start()
    with cores.claimed(0):
        meeting.wait()
        take_share()
        meeting.wait()
        other.join()
        take_share()
    assert asked == [4, 8]
