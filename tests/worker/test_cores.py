import multiprocessing

import numba

from shapefit_worker.cores import Cores, Seat


def test_running_jobs_divide_the_threads():
    cores = Cores(workers=3, threads=2)
    with Seat(cores, 0).occupied():
        assert cores.share == 2
        with Seat(cores, 1).occupied(), Seat(cores, 2).occupied():
            assert cores.share == 1
        assert cores.share == 2


def test_a_job_narrows_while_another_process_runs_one(monkeypatch):
    asked = []
    monkeypatch.setattr(numba, "set_num_threads", asked.append)
    cores, fork = Cores(workers=2, threads=8), multiprocessing.get_context("fork")
    meeting, seat = fork.Barrier(2, timeout=20), Seat(cores, 0)

    def other_job():
        with Seat(cores, 1).occupied():
            meeting.wait()
            meeting.wait()

    other = fork.Process(target=other_job)
    other.start()
    with seat.occupied():
        meeting.wait()
        seat.take_share()
        meeting.wait()
        other.join()
        seat.take_share()
    assert asked == [4, 8]
