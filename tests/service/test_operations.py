"""Health, metrics, logs, and the commands of an administrator."""

import json
import signal
from concurrent.futures import ThreadPoolExecutor

import pytest
from prometheus_client.parser import text_string_to_metric_families

from real_stack import until
from sample_jobs import HELIUM, has_water_energy, hold_in_mid_job, on, signal_all
from servers import Redis


def health(stack):
    answer = stack.http.get("/healthz")
    down = [part for part, state in answer.json()["parts"].items() if state != "ok"]
    return answer.status_code, down


def test_metrics_count_jobs_and_requests(stack):
    stack.job(stack.submit(on(HELIUM, queue="nobody")))
    until(stack.workers)
    families = text_string_to_metric_families(stack.http.get("/metrics").text)
    values = {(s.name, *s.labels.values()): s.value for family in families for s in family.samples}
    assert values["cusp_jobs", "queued"] >= 1
    assert values["cusp_up", "broker"] == values["cusp_workers",] == 1
    assert values["cusp_http_requests_total", "GET", "get_job", "200"] >= 1


def test_a_cluster_outlasts_its_broker_and_its_database(new_stack, postgres):
    stack = new_stack(database_url=postgres.new_database(), log_format="json", log_level="info")
    broker = Redis(stack)
    stack.serve(workers=0, broker_url=broker.url, lease_seconds=5)
    assert health(stack) == (200, ["workers"])
    worker = stack.worker(broker_url=broker.url, lease_seconds=5)
    assert health(stack) == (200, [])

    broker.process.kill()
    broker.process.wait()
    assert health(stack) == (503, ["broker"])
    job_id, ranks = hold_in_mid_job(stack)
    broker.start()

    postgres.stop()
    try:
        assert health(stack) == (503, ["database", "workers"])
        assert stack.http.post("/v1/jobs", json=HELIUM).status_code == 503
        signal_all(ranks, signal.SIGCONT)
        until(lambda: not stack.processes("rank"))
    finally:
        postgres.start()
    assert has_water_energy(stack.finish(job_id))
    until(lambda: health(stack) == (200, []))

    # A worker that had gone deaf would leave the message in the broker.
    stack.finish(stack.submit(HELIUM))
    until(lambda: broker.client.info("commandstats").get("cmdstat_lpush"))
    until(lambda: broker.client.llen("cusp.default") == 0)

    lines = (worker.log.read_text() + stack.server.log.read_text()).splitlines()
    entries = [json.loads(line) for line in lines if not line.startswith("Cusp DFT is serving")]
    assert any(entry.get("job") == job_id for entry in entries)
    assert any(entry.get("route") == "submit_job" and entry["status"] == 202 for entry in entries)
    assert broker.url.split(":")[2].split("@")[0] not in "".join(lines)


@pytest.mark.slow
def test_a_data_folder_that_is_away_is_named(new_stack, postgres):
    stack = new_stack(database_url=postgres.new_database())
    stack.serve(workers=0, broker_url=Redis(stack).url)
    job_id = stack.submit(HELIUM)
    moved = stack.data.rename(stack.folder / "moved")
    assert health(stack) == (503, ["disk", "workers"])
    assert 'cusp_up{part="disk"} 0' in stack.http.get("/metrics").text
    for answer in (stack.http.get(f"/v1/jobs/{job_id}"), stack.http.post("/v1/jobs", json=HELIUM)):
        assert answer.status_code == 503
        assert "data folder" in answer.json()["detail"]
    moved.rename(stack.data)
    assert [job["id"] for job in stack.get("/v1/jobs")["items"]] == [job_id]


@pytest.mark.slow
@pytest.mark.parametrize("database", ["sqlite", "postgresql"])
def test_fifty_clients_submit_and_poll_with_no_error(new_stack, request, database):
    url = request.getfixturevalue("postgres").new_database() if database == "postgresql" else ""
    stack = new_stack(database_url=url).serve()
    stack.finish(stack.submit(HELIUM))

    def client(number):
        # Few are computed, which keeps the worker writing meanwhile; the others are reused.
        job_id = stack.submit(HELIUM, reuse=number % 10 > 0)
        until(lambda: stack.job(job_id)["finished_at"], pause=0.5)
        stack.get("/v1/jobs")
        return stack.get(f"/v1/jobs/{job_id}/result")["converged"]

    with ThreadPoolExecutor(50) as pool:
        assert all(pool.map(client, range(50)))
    assert len(stack.get("/v1/jobs", state="succeeded", limit=100)["items"]) == 51
    assert "Traceback" not in stack.server.log.read_text()


def test_backup_restore_and_clean_from_the_command_line(stack, new_stack):
    # The second of these shares its files with an earlier job, by hard links.
    _, job = (stack.finish(stack.submit(HELIUM, reuse=True)) for _ in range(2))
    arrays = f"/v1/jobs/{job['id']}/files/result.h5"
    copy = new_stack()
    assert "check --data" in copy.run("backup", "nothing.tar").stderr
    assert stack.run("backup", copy.folder / "backup.tar").returncode == 0
    assert copy.run("restore", "backup.tar").returncode == 0
    copy.serve(workers=0)
    assert copy.job(job["id"]) == job
    assert copy.http.get(arrays).content == stack.http.get(arrays).content
    assert copy.run("clean", "--older-than", 0).returncode == 0
    assert copy.http.get(arrays).status_code == 404
    assert copy.get(f"/v1/jobs/{job['id']}/result")["energy"]["total"] == job["energy"]
