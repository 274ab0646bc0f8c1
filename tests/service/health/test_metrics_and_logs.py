"""What /metrics and the JSON log tell an operator."""

import json

from prometheus_client.parser import text_string_to_metric_families

from tests.processes import eventually
from tests.samples import PARABOLA, WAIT, fitted_model


def scrape(api):
    families = text_string_to_metric_families(api.get("/metrics").text)
    return {
        (sample.name.removeprefix("shapefit_"), *sorted(sample.labels.values())): sample.value
        for family in families
        for sample in family.samples
    }


def test_metrics_count_requests_here_and_jobs_everywhere(http, replica):
    before = scrape(replica)
    model = fitted_model(http, PARABOLA)
    for api in (http, replica, replica):
        api.post(f"{model}/gradient", json={"x": [0]})
    after = scrape(replica)

    queries = ("request_seconds_count", "200", "gradient")
    assert after[queries] == before.get(queries, 0) + 2
    for total in (("jobs_ended_total", "succeeded"), ("fit_seconds_total",)):
        assert after[total] > before[total]
    assert after["workers",] == 2


def test_a_callers_text_makes_no_new_series(limited):
    def ask(word):
        for path in (f"/v1/{word}", f"/v1/jobs/{word}", f"/{word}", "/metrics"):
            limited.get(path)
        limited.post(f"/v1/models/{word}/predict")
        return scrape(limited).keys()

    assert ask("one") == ask("two")


def test_every_line_of_the_log_is_json_and_a_job_can_be_followed_through_it(http):
    job = http.post("/v1/jobs", json=PARABOLA, headers=WAIT).json()

    def packages_that_tell_of_it():
        lines = map(json.loads, http.service.output.splitlines())
        return {line["logger"].split(".")[0] for line in lines if line.get("job_id") == job["id"]}

    eventually(lambda: packages_that_tell_of_it() >= {"shapefit_service", "shapefit_worker"}, 20)
