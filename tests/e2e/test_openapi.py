"""Holds the daemon's tables and its real replies against api/openapi.json."""

import gzip
import json
import re
import subprocess
import unittest
from urllib.parse import parse_qsl

import jsonschema
from harness import BINARY, ROOT, TWO_BLOCKS, DaemonTest, multipart

DOCUMENT = json.loads((ROOT / "api/openapi.json").read_text())
OPERATIONS = {
    (method.upper(), path): operation
    for path, item in DOCUMENT["paths"].items()
    for method, operation in item.items()
    if method != "parameters"
}
FARMER = (ROOT / "api/examples/farmer.json").read_bytes()
# The daemon never passes these on: they are about C calls, or become its own codes.
LIBRARY_ONLY_CODES = {"no_memory", "io_error", "misuse", "infeasible_point"}


def closed(node):
    """The document lets objects grow. Today's replies must hold nothing that it does not describe."""
    if isinstance(node, list):
        return [closed(item) for item in node]
    if not isinstance(node, dict):
        return node
    is_record = node.get("type") == "object" and "properties" in node
    return {key: closed(value) for key, value in node.items()} | (
        {"additionalProperties": False} if is_record else {}
    )


COMPONENTS = closed(DOCUMENT["components"])


def resolved(node):
    if "$ref" not in node:
        return node
    _, _, kind, name = node["$ref"].split("/")
    return COMPONENTS[kind][name]


def validate(value, schema):
    jsonschema.Draft202012Validator({**closed(schema), "components": COMPONENTS}).validate(value)


def nodes(node):
    yield node
    if isinstance(node, (dict, list)):
        for child in node.values() if isinstance(node, dict) else node:
            yield from nodes(child)


def documented_codes():
    schemas = [r["content"]["application/problem+json"]["schema"] for r in COMPONENTS["responses"].values()]
    fields = [schema["properties"] for schema in schemas if "properties" in schema]
    return {code["const"]: field["status"]["const"] for field in fields for code in field["code"]["oneOf"]}


def found_in(path, pattern):
    matches = re.findall(pattern, (ROOT / path).read_text())
    assert matches, f"{path} no longer has its table"
    return matches


class TablesTest(unittest.TestCase):
    def test_references_resolve_and_schemas_are_valid(self):
        self.assertEqual(DOCUMENT["openapi"], "3.1.0")
        for node in nodes(DOCUMENT):
            if isinstance(node, dict):
                self.assertIsInstance(resolved(node), dict)
                jsonschema.Draft202012Validator.check_schema(node.get("schema", {}))
        for schema in COMPONENTS["schemas"].values():
            jsonschema.Draft202012Validator.check_schema(schema)

    def test_every_route_is_described(self):
        routes = set(found_in("server/http/routes.c", r'\{"([A-Z]+)", "(/[^"]*)"'))
        built_in_files = {("GET", path) for path in ("/", "/openapi.json", "/examples/{name}")}
        self.assertEqual(set(OPERATIONS), routes | built_in_files)
        manual = (ROOT / "docs/api.md").read_text()
        self.assertEqual([path for _, path in OPERATIONS if f"{path}`" not in manual], [])

    def test_every_error_is_described(self):
        library = set(found_in("include/proxilp/base.h", r'X\(\w+, "(\w+)"\)')) - LIBRARY_ONLY_CODES
        daemon = found_in("server/http/problem_details.h", r'X\(\w+, (\d+), "(\w+)"\)')
        codes = dict.fromkeys(library, 422) | {code: int(status) for status, code in daemon}
        self.assertEqual(documented_codes(), codes)
        rows = found_in("docs/api.md", r"\| (\d{3}) \| (.*) \|")
        self.assertEqual(
            {code: int(status) for status, row in rows for code in re.findall(r"\w+", row)}, codes
        )

    def test_every_option_is_described(self):
        options = set(found_in("core/solve/options.c", r'\[[A-Z_]+\] = \{"(\w+)"'))
        self.assertEqual(set(COMPONENTS["schemas"]["Options"]["properties"]), options)
        self.assertLess(options, {resolved(p)["name"] for p in OPERATIONS["POST", "/solve"]["parameters"]})

    def test_the_examples_fit_the_model_schema(self):
        model = {"$ref": "#/components/schemas/Model"}
        for path in (ROOT / "api/examples").glob("*.json"):
            validate(json.loads(path.read_text()), model)
        validate(TWO_BLOCKS, model)
        self.assertRaises(jsonschema.ValidationError, validate, {**TWO_BLOCKS, "uper": 1}, model)


class RepliesTest(DaemonTest):
    def setUp(self):
        self.seen = set()

    def call(self, status, method, target, body=None, headers=None):
        """Makes a request, and checks it and its reply against the operation that it belongs to."""
        path, _, query = target.partition("?")
        template = re.sub(r"^/examples/.+", "/examples/{name}", re.sub(r"^/jobs/[^/]+", "/jobs/{id}", path))
        operation = OPERATIONS[method, template]
        reply = self.daemon.request(method, target, body, headers)
        self.assertEqual(reply.status, status, reply.body)
        if status < 400:
            described = {resolved(parameter)["name"] for parameter in operation.get("parameters", [])}
            self.assertLessEqual(set(dict(parse_qsl(query))) - {"token"}, described)
        response = resolved(operation["responses"][str(status)])
        self.assert_fits(reply, response)
        self.seen.add((method, template, str(status)))
        return reply

    def assert_fits(self, reply, response):
        for name in set(response.get("headers", [])) - {"Idempotent-Replayed"}:
            self.assertIn(name, reply.headers)
        if "content" not in response:
            self.assertEqual(reply.body, b"")
            return
        media_type = reply.headers.get_content_type()
        content = response["content"][media_type]
        validate(reply.json if media_type.endswith("json") else reply.body.decode(), content["schema"])
        if media_type == "text/event-stream":
            for number, kind, data in re.findall(r"id: (.*)\nevent: (.*)\ndata: (.*)\n", reply.body.decode()):
                validate({"id": number, "event": kind, "data": json.loads(data)}, content["x-itemSchema"])
                self.seen.add(kind)

    def read_in_every_way(self, job):
        for target in ("", "?values=false", "/analysis", "/events", "/events?values=true&after=1"):
            self.call(200, "GET", job + target)

    def test_every_success_and_event(self):
        self.daemon = self.serve("--workers", "1")
        for path in ("/", "/healthz", "/readyz", "/metrics", "/examples", "/examples/farmer.json"):
            self.call(200, "GET", path)
        self.assertEqual(self.call(200, "GET", "/openapi.json").json, DOCUMENT)
        version = subprocess.check_output([BINARY, "--version"], text=True).split()[1]
        self.assertEqual(DOCUMENT["info"]["version"], version)

        unbounded = {"c": [-1, 0], "A": [[1, -1]], "b": [0]}
        for model in (TWO_BLOCKS, {**TWO_BLOCKS, "b": [5, 6]}, unbounded, gzip.compress(FARMER)):
            self.call(200, "POST", "/analyze", model)
            job = self.call(200, "POST", "/solve?wait=100&scenario_costs=true&name=a", model).headers[
                "Location"
            ]
            self.read_in_every_way(job)
        token = self.call(200, "POST", f"{job}/token").json["token"]
        for form in ("json", "csv", "sol"):
            self.call(200, "GET", f"{job}/solution?format={form}&token={token}")
        last = list(self.daemon.stream(job.removeprefix("/jobs/")))[-1].id
        self.call(204, "GET", f"{job}/events", headers={"Last-Event-ID": str(last)})

        depots = (ROOT / "api/examples/depots.json").read_bytes()
        self.read_in_every_way(self.call(200, "POST", "/solve?wait=100&gap=0.1", depots).headers["Location"])

        form = multipart({"farmer.json": FARMER}, plan=b"wheat_acres,170\ncorn_acres,80\nbeet_acres,250\n")
        self.read_in_every_way(
            self.call(200, "POST", "/evaluate?wait=100&scenario_costs=true", *form).headers["Location"]
        )

        running = self.daemon.start_endless()
        self.call(204, "DELETE", self.call(202, "POST", "/evaluate", *form).headers["Location"])
        queued = self.call(202, "POST", "/solve", *multipart({"farmer.json": FARMER})).headers["Location"]
        cursor = self.call(200, "GET", "/jobs?limit=2").json["next"]
        self.call(200, "GET", f"/jobs?state=done&cursor={cursor}")
        self.call(200, "GET", f"/jobs/{running}/solution")
        self.call(200, "POST", f"{queued}/cancel")
        self.call(202, "POST", f"/jobs/{running}/cancel?wait=0")
        for job in (queued, f"/jobs/{running}"):
            self.read_in_every_way(job)
            self.call(204, "DELETE", job)

        successes = {
            (*key, status) for key in OPERATIONS for status in OPERATIONS[key]["responses"] if status < "3"
        }
        events = {event["properties"]["event"]["const"] for event in COMPONENTS["schemas"]["Event"]["oneOf"]}
        # Whether a solve lasts long enough to report progress depends on the machine.
        self.assertEqual(self.seen | {"progress"}, successes | events)

    def test_refusals(self):
        key = "a-key-that-is-long-enough"
        limits = ["--workers", "0", "--max-queue", "1", "--max-columns", "20"]
        self.daemon = self.serve(*limits, env={"PROXILP_KEYS": key}, key=key)
        job = self.call(202, "POST", "/solve", TWO_BLOCKS, {"Idempotency-Key": "a"}).headers["Location"]
        for status, code, *request in (
            (400, "empty_body", "POST", "/solve"),
            (400, "syntax_error", "POST", "/analyze", b'{"c": ['),
            (400, "invalid_option", "POST", "/solve?gap=-1", TWO_BLOCKS),
            (400, "invalid_parameter", "GET", "/jobs?limit=0"),
            (404, "no_solution", "GET", f"{job}/solution"),
            (404, "not_found", "GET", "/examples/none.json"),
            (413, "too_many_columns", "POST", "/solve", FARMER),
            (422, "invalid_model", "POST", "/solve", {**TWO_BLOCKS, "upper": [1, 2]}),
            (422, "idempotency_key_reused", "POST", "/solve?gap=1", TWO_BLOCKS, {"Idempotency-Key": "a"}),
            (429, "queue_full", "POST", "/solve", TWO_BLOCKS),
        ):
            self.assertEqual(self.call(status, *request).problem, (status, code))
        self.assert_fits(self.daemon.request("PUT", "/solve"), COMPONENTS["responses"]["MethodNotAllowed"])

        for (method, path), operation in OPERATIONS.items():
            target = path.format(id="0" * 32, name="farmer.json")
            if "{id}" in path:
                self.call(404, method, target)
            status = 200 if operation.get("security") == [] else 401
            self.call(status, method, target, None, {"Authorization": "Bearer wrong"})


if __name__ == "__main__":
    unittest.main()
