"""The files in deploy/, held against their own tools where those are installed, and against the daemon."""

import importlib.util
import os
import re
import shutil
import subprocess
import unittest

import yaml
from harness import BINARY, ROOT, DaemonTest

DEPLOY = ROOT / "deploy"


def run(*command, **variables):
    return subprocess.run(command, env={**os.environ, **variables}, capture_output=True, text=True)


def manifests():
    folder = DEPLOY / "kubernetes"
    names = yaml.safe_load((folder / "kustomization.yaml").read_text())["resources"]
    return [document for name in names for document in yaml.safe_load_all((folder / name).read_text())]


class DeployTest(DaemonTest):
    @unittest.skipUnless(shutil.which("systemd-analyze"), "systemd is not installed")
    def test_the_unit_verifies(self):
        verified = run("systemd-analyze", "verify", DEPLOY / "proxilp.service")
        self.assertEqual(verified.returncode, 0, verified.stderr)
        self.assertNotIn("proxilp.service", verified.stderr)

    @unittest.skipUnless(shutil.which("docker-compose"), "docker-compose is not installed")
    def test_the_compose_files_are_valid(self):
        for path in (DEPLOY / "compose.yaml", DEPLOY / "cluster/compose.yaml"):
            checked = run("docker-compose", "--file", path, "config", "--quiet", POSTGRES_PASSWORD="x")
            self.assertEqual(checked.returncode, 0, checked.stderr)

    @unittest.skipUnless(importlib.util.find_spec("kubernetes"), "python3-kubernetes is not installed")
    def test_the_manifests_fit_the_kubernetes_schema(self):
        from kubernetes.client import models

        def check(value, kind, place):
            if kind.startswith("list["):
                for item in value:
                    check(item, kind[5:-1], place)
            elif kind.startswith("dict("):
                for item in value.values():
                    check(item, kind[10:-1], place)
            elif hasattr(models, kind):
                model = getattr(models, kind)
                fields = {field: name for name, field in model.attribute_map.items()}
                self.assertLessEqual(set(value), set(fields), place)
                model(**{fields[field]: item for field, item in value.items()})  # checks what is required
                for field, item in value.items():
                    check(item, model.openapi_types[fields[field]], f"{place}.{field}")
            elif kind != "object":
                self.assertEqual(type(value).__name__, kind, place)

        for manifest in manifests():
            # Debian's client knows autoscaling/v2 by its earlier name.
            kind = manifest["apiVersion"].rpartition("/")[2].upper() + manifest["kind"]
            check(
                manifest, kind if hasattr(models, kind) else kind.replace("V2", "V2beta2"), manifest["kind"]
            )

    def test_every_setting_is_one_that_the_daemon_has(self):
        flags = set(re.findall(r"--([a-z-]+)", run(BINARY, "serve", "--help").stdout)) | {"keys"}
        files = [
            ROOT / "Dockerfile",
            DEPLOY / "proxilp.service",
            *DEPLOY.rglob("*.yaml"),
            *DEPLOY.glob("*.sh"),
        ]
        used = {name for path in files for name in re.findall(r"\bPROXILP_([A-Z_]+)", path.read_text())}
        self.assertLessEqual({name.lower().replace("_", "-") for name in used}, flags)

    def test_the_pods_arguments_probes_and_metric_work(self):
        by_kind = {}
        for manifest in manifests():
            by_kind.setdefault(manifest["kind"], []).append(manifest["spec"] if "spec" in manifest else {})
        metric = by_kind["HorizontalPodAutoscaler"][0]["metrics"][0]["external"]["metric"]["name"]
        self.assertEqual(len(by_kind["Deployment"]), 2)
        for deployment in by_kind["Deployment"]:
            container = deployment["template"]["spec"]["containers"][0]
            daemon = self.serve(*container["args"][1:], env={"PROXILP_KEYS": "a-key"})
            for probe in ("readinessProbe", "livenessProbe"):
                self.assertEqual(daemon.get(container[probe]["httpGet"]["path"]).status, 200)
            self.assertEqual(daemon.metrics()[metric], 0)

    def test_the_health_check_follows_the_daemon(self):
        daemon = self.serve("--workers", "0")
        listen = f"0.0.0.0:{daemon.port}"
        self.assertEqual(run(DEPLOY / "healthcheck.sh", PROXILP_LISTEN=listen).returncode, 0)
        daemon.stop()
        self.assertNotEqual(run(DEPLOY / "healthcheck.sh", PROXILP_LISTEN=listen).returncode, 0)


if __name__ == "__main__":
    unittest.main()
