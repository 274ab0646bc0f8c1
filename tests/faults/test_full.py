"""A Redis at its memory limit."""

from tests.processes import eventually
from tests.samples import PARABOLA, WAIT, bowl, endless_job


def test_a_full_redis_refuses_posts_keeps_all_and_lets_accepted_jobs_end(cluster):
    redis, api = cluster.redis.client, cluster.api()
    with api.client() as http:
        running = http.post("/v1/jobs", json=endless_job()).json()["id"]
        queued = [http.post("/v1/jobs", json=bowl(200, 2, seed)).json()["id"] for seed in range(3)]
        redis.config_set("maxmemory", 1)

        stored = redis.dbsize()
        refusal = http.post("/v1/jobs", json=PARABOLA)
        assert refusal.status_code == 507
        assert redis.dbsize() == stored

        pool = cluster.pool()
        pool.until(lambda: cluster.jobs.get(running).progress)
        pool.horses()[0].kill()
        cluster.until(running, lambda job: job.attempts == 2)
        assert http.post(f"/v1/jobs/{running}/cancel").json()["status"] == "canceled"
        models = [cluster.outcome(job_id).model_id for job_id in queued]
        assert http.post(f"/v1/models/{models[0]}/predict", json={"x": [[0, 0]]}).is_success
        cluster.audit()
        assert http.delete(f"/v1/models/{models[0]}").is_success

        redis.config_set("maxmemory", 0)
        assert http.post("/v1/jobs", json=PARABOLA, headers=WAIT).json()["status"] == "succeeded"
    assert redis.info()["evicted_keys"] == 0
    assert "Redis" not in pool.output


def test_a_pool_warns_of_a_redis_that_can_lose_data(cluster):
    cluster.redis.client.config_set("maxmemory-policy", "allkeys-lru")
    cluster.redis.client.config_set("appendonly", "no")
    pool = cluster.pool()
    pool.until(lambda: "maxmemory-policy allkeys-lru" in pool.output)
    eventually(lambda: "no append-only file" in pool.output, seconds=10)
