"""What can be checked of `deploy/` without a container engine."""

import os
import re
import shutil
import subprocess
import sys

import kubernetes_validate
import pytest
import yaml

from testbed.console import Console
from testbed.rating import ROOT
from testbed.samples import contract, read
from testbed.servers import Server, eventually, free_port
from testbed.site import Site, fetch

DEPLOY = ROOT / "deploy"
COMPOSE = yaml.safe_load((DEPLOY / "compose.yaml").read_text())["services"]
MANIFESTS = [
    item for path in sorted((DEPLOY / "kubernetes").iterdir()) for item in yaml.safe_load_all(path.read_text())
]


def test_compose_accepts_the_file():
    candidates = [command for command in (["docker", "compose"], ["docker-compose"]) if shutil.which(command[0])]
    working = [
        command for command in candidates if not subprocess.run([*command, "version"], capture_output=True).returncode
    ]
    if not working:
        pytest.skip("needs docker compose")
    environment = os.environ | {"REDIS_PASSWORD": "a", "POSTGRES_PASSWORD": "b", "RYOKIN_PARTITIONS": "8"}
    done = subprocess.run(
        [*working[0], "-f", DEPLOY / "compose.yaml", "config"], env=environment, capture_output=True, text=True
    )
    assert (done.returncode, "redis://:a@redis:6379" in done.stdout) == (0, True), done.stderr
    services = yaml.safe_load(done.stdout)["services"]
    assert [name for name, service in services.items() if "build" in service] == ["first-catalog"]
    assert services["first-catalog"]["environment"]["RYOKIN_PARTITIONS"] == "8"


@pytest.mark.skipif(not shutil.which("promtool"), reason="needs promtool")
def test_promtool_accepts_the_alerts():
    done = subprocess.run(["promtool", "check", "rules", DEPLOY / "alerts.yaml"], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


@pytest.mark.skipif(not shutil.which("promtool"), reason="needs promtool")
@pytest.mark.parametrize(
    ("alert", "series"),
    [
        ("RyokinConsumerProblem", "ryokin_archive_problems_total{%s}"),
        ("RyokinConsumerProblem", "ryokin_invoicing_problems_total{%s}"),
        ("RyokinReadsForReview", 'ryokin_doubts_total{%s,check="capacity",outcome="held"}'),
        ("RyokinBilledInDoubt", 'ryokin_doubts_total{%s,check="capacity",outcome="billed"}'),
        ("RyokinInternalError", 'ryokin_outcomes_total{%s,outcome="held",reason="internal_error"}'),
        ("RyokinRejections", 'ryokin_outcomes_total{%s,outcome="rejected",reason="conflict"}'),
    ],
)
def test_a_count_alerts_for_an_hour_however_it_is_first_seen(tmp_path, alert, series):
    """A sample a minute. Each case has one count in the 90th minute."""
    cases = [("0x89 1x100", "0x190"), ("_x90 1x100", "_x90 0x100"), ("1x190", "0x89 5400x100")]
    own = 'job="ryokin",instance="a"'

    def expect(minute, count):
        query = f'count(ALERTS{{alertname="{alert}"}}) or vector(0)'
        return {"expr": query, "eval_time": f"{minute}m", "exp_samples": [{"labels": "{}", "value": count}]}

    tests = [
        {
            "interval": "1m",
            "input_series": [
                {"series": series % own, "values": counts},
                {"series": f"process_start_time_seconds{{{own}}}", "values": starts},
            ],
            "promql_expr_test": [expect(85, 0), expect(95, 1), expect(160, 0)],
        }
        for counts, starts in cases
    ]
    (tmp_path / "t.yaml").write_text(yaml.safe_dump({"rule_files": [str(DEPLOY / "alerts.yaml")], "tests": tests}))
    done = subprocess.run(["promtool", "test", "rules", tmp_path / "t.yaml"], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def test_the_manifests_are_valid_and_run_what_compose_runs():
    for manifest in MANIFESTS:
        kubernetes_validate.validate(manifest, kubernetes_validate.latest_version(), strict=True)
    pods = [manifest["spec"]["template"]["spec"] for manifest in MANIFESTS if manifest["kind"] == "Deployment"]
    containers = [container for pod in pods for container in (*pod.get("initContainers", ()), *pod["containers"])]
    assert {container["name"]: container["args"] for container in containers} == {
        name: service["command"] for name, service in COMPOSE.items() if service["image"].startswith("ryokin")
    }


def test_the_compose_commands_run_as_plain_processes(program, tmp_path, archive_url):
    with Server(program, tmp_path) as server, Site(tmp_path, client=server.client) as site:
        options = [word.replace("${REDIS_PASSWORD}", "word").lstrip("-") for word in COMPOSE["redis"]["command"][1:]]
        server.client.execute_command("CONFIG SET", *options)
        site.settings |= {"redis_url": f"redis://:word@127.0.0.1:{server.port}", "archive_url": archive_url}
        site.settings |= {"issuer_name": "", "issuer_registration_number": "", "partitions": ""}
        ports, services = {}, []
        site.settings["require_catalog"] = COMPOSE["billing"]["environment"]["RYOKIN_REQUIRE_CATALOG"]
        site.run(*COMPOSE["billing"]["command"], status=2)
        site.run(*COMPOSE["first-catalog"]["command"])
        for name in ("billing", "audit", "invoicing"):
            ports[name] = free_port()
            here = site.settings | {"http_host": "127.0.0.1", "http_port": ports[name]}
            settings = {
                key: here[key] for key in (v.removeprefix("RYOKIN_").lower() for v in COMPOSE[name]["environment"])
            }
            services.append(site.start(*COMPOSE[name]["command"], **settings))
        for port in ports.values():
            eventually(lambda port=port: fetch(port, "/readyz")[0] == 200)
        probe = [word.replace("9464", str(ports["billing"])) for word in COMPOSE["billing"]["healthcheck"]["test"][2:]]
        subprocess.run([sys.executable, *probe], check=True, env={})

        site.import_contracts([contract()])
        site.publish([read()])
        site.wait_for_bills(1)
        eventually(lambda: site.is_drained("bill-calculated", groups=2))
        assert site.json("audit", "replay")[0]["checked"] == 1
        console = Console(site, *COMPOSE["console"]["command"][1:], console_token="word")
        assert console.ask("/api/month", authorization="Bearer word").json()["billed"] == 1
        alerted_on = set(re.findall(r"ryokin_\w+", (DEPLOY / "alerts.yaml").read_text()))
        eventually(
            lambda: (
                alerted_on <= set(re.findall(r"ryokin_\w+", "".join(fetch(p, "/metrics")[1] for p in ports.values())))
            )
        )
        for service in services:
            service.terminate()
        assert [service.wait() for service in services] == [0, 0, 0]
        assert "stands" in site.run(*COMPOSE["first-catalog"]["command"]).stderr
        site.client.flushall()
        assert "ryokin audit restore" in site.run(*COMPOSE["first-catalog"]["command"], status=2).stderr
