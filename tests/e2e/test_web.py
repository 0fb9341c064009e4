"""The web page in headless Chromium. With PROXILP_SCREENSHOTS=FOLDER, each test leaves a picture there."""

import base64
import json
import os
import re
import shutil
import tempfile
import unittest
from pathlib import Path

from harness import ROOT, TWO_BLOCKS, DaemonTest, endless_model, eventually, multipart
from selenium import webdriver
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.chrome.service import Service
from selenium.webdriver.common.by import By

FLAGS = """--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking
    --disable-component-update --disable-sync --disable-dev-shm-usage --no-proxy-server""".split()
FARMER = (ROOT / "api/examples/farmer.json").read_bytes()

SHOP = {
    "name": "shop",
    "stages": [
        {"columns": {"buy": {"cost": 2}, **{f"spare{k}": {"cost": 1} for k in range(40)}}},
        {
            "columns": {"rush": {"cost": 7}},
            "rows": {"need": {"terms": {"buy": 1, "rush": 1}, "lower": "demand"}},
        },
    ],
}
DEMANDS = "demand\n20\n40\n50\n60\n80\n"


class WebTest(DaemonTest):
    @classmethod
    def setUpClass(cls):
        cls.folder = Path(cls.enterClassContext(tempfile.TemporaryDirectory()))
        options = webdriver.ChromeOptions()
        options.binary_location = shutil.which("chromium")
        for flag in FLAGS + ["--no-sandbox"] * (os.geteuid() == 0):
            options.add_argument(flag)
        options.add_experimental_option("prefs", {"download.default_directory": str(cls.folder)})
        options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
        cls.browser = webdriver.Chrome(service=Service(shutil.which("chromedriver")), options=options)
        cls.addClassCleanup(cls.browser.quit)

    def tearDown(self):
        if folder := os.environ.get("PROXILP_SCREENSHOTS"):
            self.browser.save_screenshot(f"{folder}/{self._testMethodName}.png")
        # Refusals and lost connections are logged too. What is left is script errors and breaches of the CSP.
        faults = [entry for entry in self.browser.get_log("browser") if entry["source"] != "network"]
        self.browser.get("about:blank")
        self.assertEqual(faults, [])

    def open(self, daemon, job_id="", width=1280):
        size = {"width": width, "height": 1000, "deviceScaleFactor": 1, "mobile": False}
        self.browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size)
        self.browser.get(f"{daemon.url}/#{job_id}")

    def find(self, selector):
        def shown():
            return [e for e in self.browser.find_elements(By.CSS_SELECTOR, selector) if e.is_displayed()]

        return eventually(shown, selector)[0]

    def texts(self, selector):
        script = (
            "return [...document.querySelectorAll(arguments[0])].map((e) => e.innerText ?? e.textContent)"
        )
        return self.browser.execute_script(script, selector)

    def see(self, selector, text=""):
        eventually(lambda: any(text in shown for shown in self.texts(selector)), f"{text!r} in {selector}")

    def press(self, *keys):
        ActionChains(self.browser).send_keys(*keys).perform()

    def tab_to(self, text):
        for _ in range(40):
            self.press(Keys.TAB)
            focused = self.browser.switch_to.active_element
            if focused.tag_name != "body" and focused.accessible_name.startswith(text):
                return
        self.fail(f"the keyboard does not reach {text!r}")

    def downloaded(self, name):
        eventually((self.folder / name).exists, f"the download of {name}")
        return (self.folder / name).read_text()

    def test_an_example_is_solved_searched_and_downloaded_by_keyboard(self):
        daemon = self.serve()
        self.open(daemon)
        self.tab_to("Farmer")
        self.press(Keys.ENTER)
        self.see("#solution-note", "21 columns")
        self.assertEqual(self.texts("#job-verdict, #objective"), ["optimal", "-108390"])
        first_stage = ["First stage", "wheat_acres\t170", "corn_acres\t80", "beet_acres\t250", "Later stages"]
        self.assertEqual(self.texts("#values tr")[:5], first_stage)
        self.see("#jobs a[aria-current=true]", "optimal")
        self.tab_to("Download CSV")
        self.press(Keys.ENTER)
        self.assertIn("wheat_acres,170", self.downloaded("farmer.csv"))
        self.tab_to("Search")
        self.press("BUY_CORN@b")
        self.assertEqual(self.texts("#values tr"), ["Later stages", "buy_corn@bad\t48"])
        loaded = self.browser.execute_script(
            "return performance.getEntriesByType('resource').map((e) => e.name)"
        )
        self.assertEqual({name[: len(daemon.url)] for name in loaded}, {daemon.url})

    def test_the_structure_is_drawn_and_fits_a_narrow_screen(self):
        daemon = self.serve()
        self.open(daemon, daemon.submit((ROOT / "api/examples/inventory.json").read_bytes()), width=360)
        self.see("#tree li:last-child", "Stage 6: 243 nodes")
        self.assertEqual(len(self.texts("#matrix path")), 6)
        self.assertGreater(len(self.texts("#matrix rect")), 6)
        self.see("#solution-note", "The first 200 of 1,092 columns")
        self.find("#more-values").click()
        self.see("#solution-note", "The first 400")
        self.assert_fits()

    def assert_fits(self):
        overflow = "return document.documentElement.scrollWidth - document.documentElement.clientWidth"
        self.assertEqual(self.browser.execute_script(overflow), 0)

    def test_a_model_and_its_table_give_a_report_that_prints_on_one_page(self):
        self.open(self.serve(), width=360)
        self.find("#want-report").click()
        self.drop("days.csv", DEMANDS)
        self.see("#submit-status", "add the JSON model")
        self.drop("shop.json", json.dumps(SHOP))
        self.see("#report-title", "5 scenarios")
        self.assertEqual(self.texts("#report-figures dd:not(.meaning)"), ["148", "260", "8", "48"])
        self.assertEqual(self.texts(".histogram g text"), ["mean 148", "CVaR 260", "mean 156", "CVaR 310"])
        self.assertIn("buy\t60\t50", self.texts("#report-tables tr"))
        self.assert_fits()
        printed = base64.b64decode(self.browser.print_page())
        self.assertEqual(len(re.findall(rb"/Type /Page\b", printed)), 1)
        self.find("#cvar").send_keys("100")
        self.find("#again").click()
        self.see("#objective", "160")
        self.see("#report-figures", "the worst scenario")

    def test_an_evaluation_shows_where_the_plan_fails(self):
        daemon = self.serve()
        model = json.dumps(SHOP).replace('"cost": 7', '"cost": 7, "upper": 10')
        plan = json.dumps(
            {"first_stage": {name: 60 * (name == "buy") for name in SHOP["stages"][0]["columns"]}}
        )
        files = {"shop.json": model.encode(), "days.csv": DEMANDS.encode(), "plan": plan.encode()}
        body, headers = multipart(files)
        body = body.replace(b'name="file"; filename="plan"', b'name="plan"')
        self.open(daemon, daemon.post("/evaluate", body, headers).json["id"])
        self.see("#report-notes", "This plan fails in S5.")
        self.see("#report-figures", "20%")
        self.see("#values", "buy\t60")
        self.assertEqual(self.texts("#job-error"), [""])

    def test_each_decision_of_a_flat_file_is_shown_once(self):
        daemon = self.serve()
        rows = [f"need{s}: buy{s} + rush{s} >= {10 * s}" for s in range(1, 5)]
        rows += [f"same{s}: buy1 - buy{s} = 0" for s in range(2, 5)]
        costs = " + ".join(f"2 buy{s} + 7 rush{s}" for s in range(1, 5))
        self.open(daemon, daemon.submit("\n".join(["min", costs, "st", *rows, "end"]).encode()))
        self.see("#solution-note", "5 columns, without 3 repeats")
        first_stage = ["First stage, each decision once", "buy1\t30", "Later stages"]
        self.assertEqual(self.texts("#values tr")[:3], first_stage)

    def test_a_running_job_is_plotted_through_a_restart_then_cancelled_and_deleted(self):
        daemon = self.serve("--workers", "1")
        self.open(daemon)
        (self.folder / "endless.json").write_text(json.dumps(endless_model()))
        self.browser.find_element(By.ID, "files").send_keys(str(self.folder / "endless.json"))
        self.see("#job-verdict", "running")
        self.see("#plot polyline.incumbent")
        self.see("#plot polyline.bound")
        daemon.kill()
        self.see("#connection", "Reconnecting")
        daemon.start()
        eventually(lambda: self.texts("#connection") == [""], "the page to reconnect")
        self.find("#cancel").click()
        self.see("#job-verdict", "cancelled")
        (job,) = daemon.get("/jobs").json["jobs"]
        self.assertEqual(self.texts("#objective"), [str(job["result"]["objective"])])
        self.see("#values", "x0")
        self.find("#delete").click()
        self.browser.switch_to.alert.accept()
        self.find("#no-jobs")
        self.assertEqual(daemon.get("/jobs").json["jobs"], [])

    def drop(self, name, text):
        script = """
            const dataTransfer = new DataTransfer();
            dataTransfer.items.add(new File([arguments[1]], arguments[0]));
            document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));"""
        self.browser.execute_script(script, name, text)

    def test_names_stay_text_and_large_integers_stay_exact(self):
        self.open(self.serve())
        names = ["<script>", "<img src=x onerror=alert(1)>"]
        model = {"name": "<i>model</i>", "names": names, "c": [10**9 + 1, 0], "lower": [10**9 + 3, 0]}
        self.drop("m.json", json.dumps({**model, "A": [[0, 1]], "b": [4]}))
        self.see("#solution-note", "2 columns")
        self.see("#jobs", "<i>model</i>")
        self.assertCountEqual(self.texts("#values td:first-child"), names)
        self.assertEqual(self.texts("#job-name, #objective"), ["<i>model</i>", "1000000004000000003"])
        self.drop("m.json", '{"c": [1], "A": [[1]], "b": [1], "<i>": 0}')
        self.see("#submit-error", "<i>")
        self.assertEqual(self.texts("body script, main img, i"), [])

    def test_options_and_verdicts_without_a_plan(self):
        daemon = self.serve()
        self.open(daemon, "0" * 32)
        self.see("#job-error", "job")
        self.drop("m.json", json.dumps({**TWO_BLOCKS, "b": [5, 6]}))
        self.see("#job-verdict", "infeasible")
        self.see("#solution-note", "no plan")
        self.assertEqual(self.texts("#job-error"), [""])
        self.find("#time-limit").send_keys("0.1")
        self.drop("m.json", json.dumps(endless_model()))
        self.see("#job-summary", "time limit")

    def test_a_key_is_asked_for_and_used(self):
        key = "a-key-that-is-long-enough"
        daemon = self.serve(env={"PROXILP_KEYS": key}, key=key)
        self.open(daemon, daemon.submit(FARMER, "name=private"))
        self.find("#key").send_keys("wrong", Keys.ENTER)
        self.see("#key-reason", "refused")
        self.find("#key").send_keys(key, Keys.ENTER)
        self.see("#solution-note", "21 columns")
        self.browser.refresh()
        self.find("[data-format=sol]").click()
        self.assertIn("=obj=", self.downloaded("private.sol"))


if __name__ == "__main__":
    unittest.main()
