"""The main job, from an installed wheel and another folder."""

import subprocess
import sys
from pathlib import Path

import pytest
from playwright.sync_api import expect

from engine.compiling.kernel_files import writable_folder
from tests.browser.driver import serving
from tests.trials import small_csv

PROJECT = Path(__file__).resolve().parents[2]


@pytest.fixture
def installed(browser, tmp_path):
    def run(*words):
        subprocess.run([sys.executable, "-m", *words], cwd=PROJECT, check=True)

    target = tmp_path / "site"
    run("hatchling", "build", "--target", "wheel", "--directory", tmp_path)
    run(
        "pip",
        "install",
        "--quiet",
        "--no-deps",
        "--no-compile",
        "--no-index",
        "--target",
        target,
        *tmp_path.glob("*.whl"),
    )
    return target


def test_an_installed_wheel_takes_a_trial_to_the_four_views(installed, new_visitor, tmp_path):
    elsewhere = tmp_path / "elsewhere"
    elsewhere.mkdir()
    env = {"PYTHONPATH": str(installed), "PYTHONVERBOSE": "1"}
    env["NUMBA_CACHE_DIR"] = str(writable_folder())  # the same source has the same kernels
    with serving(elsewhere, command=[installed / "bin" / "benefitlens"], env=env) as server:
        visitor = new_visitor(server)

        def expect_chart(key):
            expect(visitor.main.locator(f"[class*='st-key-figure-{key}'] .trace").first).to_be_attached()

        visitor.upload_trial("trial.csv", small_csv())
        expect(visitor.page.get_by_role("button", name="Deploy")).to_have_count(0)
        proceed = visitor.main.get_by_role("button", name="Continue to Results")
        expect(proceed).to_have_css("background-color", "rgb(11, 110, 117)")  # the theme has shipped
        visitor.press("Continue to Model")
        visitor.arrive("model")
        visitor.fill("Noise, q", 0.9)
        visitor.fill("Trees, J", 50)
        visitor.main.get_by_text("Quick look", exact=True).click()
        visitor.settle()
        visitor.press("Run")
        visitor.arrive("results")
        visitor.unfold("Model and settings")
        visitor.main.get_by_text("The time-ratio model", exact=True).click()
        visitor.settle()
        assert "q = 0.9, k = 2, J = 50" in visitor.text()
        visitor.open_tab("Every patient")
        expect_chart("patient_effects")
        visitor.open_tab("Distribution")
        expect_chart("effect_density")
        visitor.go("who_benefits")
        visitor.open_tab("By covariate")
        expect_chart("dependence")
        visitor.go("patient")
        expect(visitor.main.locator(".answer .curves polyline").first).to_be_attached()

        visitor.go("start")
        visitor.main.get_by_role("button", name="See its data").first.click()
        visitor.arrive("data")
        assert "929 patients in 3 arms" in visitor.text()
    assert (installed / "dashboard/assets/examples/simulated_heart_failure.csv").exists()
    assert (installed / "benefitlens/__init__.py").exists()
    assert (installed / "dashboard/reports/calculator/scripts/main.js").exists()
    assert str(PROJECT / "dashboard") not in server.log.read_text(), "the clone was imported, not the wheel"
