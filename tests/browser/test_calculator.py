"""The calculator, opened from a disk as a doctor would open it."""

import json
import re
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import Error, expect

import engine
from dashboard.questions.patient import answer, record
from dashboard.reports import patient_sheet
from dashboard.reports.calculator import MODULES, Calculator, joined_modules
from engine.data.cohort import About
from tests.calculator import agreement
from tests.calculator.analyses import (
    MAKERS,
    RARE_LEVEL,
    SHORT,
    analysis,
    awkward_frame,
    awkward_trial,
    calculator,
)

pytestmark = pytest.mark.slow

TESTS = Path(__file__).parents[1]
RELEASED = sorted([*TESTS.glob("posterior/fixtures/*.lens"), *TESTS.glob("compatibility/**/*.lens")])
PHONE = {"width": 375, "height": 667}
NUMBER = re.compile(r"\d+(?:\.\d+)?")


@pytest.fixture
def opened(browser, tmp_path):
    """Opens a calculator. Afterwards, it must have raised no error and asked for nothing."""
    contexts, trouble = [], []

    def open_it(made, **options):
        path = tmp_path / "calculator.html"
        path.write_bytes(made.page)
        contexts.append(browser.new_context(**{"viewport": {"width": 1280, "height": 720}} | options))
        page = contexts[-1].new_page()
        page.goto(path.as_uri())
        page.on("request", lambda request: trouble.append(request.url))
        page.on("pageerror", trouble.append)
        if options.get("java_script_enabled", True):
            expect(page.locator(".headline").first).to_be_visible()
        return page

    yield open_it
    for context in contexts:
        context.close()
    assert not trouble


def enter(page, made, patient):
    for at, offered in enumerate(made.contents["inputs"]):
        field, value = page.locator(f"#value-{at}"), patient.get(offered["name"])
        if offered["limits"]:
            field.fill("" if value is None else str(value))
        else:
            field.select_option(label=value or offered["blank"])


def assert_agrees(page, fit, made, count):
    rng = np.random.default_rng(1)
    for blank, patients, limits in ((0, count, (0.5, 1)), (0.5, count // 4, (1.5, 2)), (1, 1, (1.5, 2))):
        for horizon in agreement.horizons_to_try(made.contents, rng, 3):
            chosen = agreement.random_patients(made.contents["inputs"], patients, rng, blank)
            rows = page.evaluate(agreement.PREDICT_EACH, [chosen, horizon])
            assert np.all(np.less(agreement.worst(fit, chosen, horizon, rows), limits)), (blank, horizon)


@pytest.mark.parametrize("name", MAKERS)
def test_it_agrees_with_predict(opened, name):
    assert_agrees(opened(calculator(name)), analysis(name), calculator(name), 40)


@pytest.mark.parametrize("path", RELEASED, ids=lambda path: path.name[:24])
def test_it_agrees_with_predict_for_the_files_of_earlier_releases(opened, path, monkeypatch):
    monkeypatch.setattr("engine.calculator.release.require_suitable", lambda _: None)  # some are tiny
    fit = engine.load(path)
    assert_agrees(opened(made := Calculator(fit)), fit, made, 12)


@pytest.mark.parametrize("name", ["varied", "competing, flexible", "pooled, paper", "a good event", "mixed"])
def test_the_page_says_what_the_dashboard_says_of_the_same_patients(opened, name):
    fit, made, rng = analysis(name), calculator(name), np.random.default_rng(2)
    page, inputs, same = opened(made), made.contents["inputs"], []
    times = [each["time"] for each in made.contents["horizons"][made.contents["usual_horizon"]]["endpoints"]]
    for blank in (0, 0, 0, 0, 0.4, 0.4, 0.4, 0.7, 0.7, 1):
        (patient,) = agreement.random_patients(inputs, 1, rng, blank, within="usual")
        enter(page, made, patient)
        x = fit.trial.encode(agreement.frame_of(fit, [patient])).x[0]
        sheet = patient_sheet.fragment(patient_sheet.answer_for(fit, x, np.isnan(x), times))
        own, theirs = page.evaluate(
            """html => [document.querySelector("#answer"), new DOMParser().parseFromString(html, "text/html")]
              .map(root => [...root.querySelectorAll("h1, h2, p, li, th, td")])
              .map(parts => parts.map(part => part.textContent).join("|"))""",
            sheet,
        )
        # A figure that is nearly a half may round the other way, and then "the same" can become "1 more".
        if NUMBER.sub("#", own) == NUMBER.sub("#", theirs):
            figures = [np.array(NUMBER.findall(text), float) for text in (own, theirs)]
            same.append(np.abs(figures[0] - figures[1]).max() <= 1)
    assert len(same) >= 8 and all(same)


@pytest.mark.parametrize("name", ["competing, flexible", "mixed"])
def test_the_same_figures_give_the_same_answer_whatever_the_evidence(opened, name):
    fit, rng = analysis(name), np.random.default_rng(3)
    x, facts = fit.trial.x[1], record.facts(fit)
    figures, cases = record.figures(fit, x, np.isnan(x), [365.0] * len(facts["endpoints"])), []
    for result, variation, harmed, _ in product(
        (-1, 0, 1), (None, "none", "possible", "clear"), (0, 1), range(4)
    ):
        case = json.loads(json.dumps([facts, figures], default=np.generic.item))
        for endpoint, own in zip(case[0]["endpoints"], case[1]["endpoints"], strict=True):
            for constant, found in zip(endpoint["comparisons"], own["comparisons"], strict=True):
                constant |= {"result": result, "variation": variation, "too_few": bool(rng.random() < 0.05)}
                found["harmed"] = ["Sex: female"] * harmed
                for estimate in (found["own"], found["shared"]):
                    gap, reach = (
                        endpoint["scale"] * rng.normal(0, 0.04),
                        endpoint["scale"] * rng.uniform(0, 0.1),
                    )
                    estimate["difference"] = {"mean": gap, "low": gap - reach, "high": gap + reach}
                    estimate["benefit"] = rng.random()
        cases.append(case)
    library = joined_modules(path for path in MODULES if path.name != "main.js")
    composed = opened(calculator(name)).evaluate(
        f"cases => {{ {library}; return cases.map(([facts, figures]) => compose(facts, figures)); }}", cases
    )
    for own, case in zip(composed, cases, strict=True):
        assert own == answer.compose(*case)


def test_the_readable_contents_are_the_numbers_in_the_page(opened):
    made = calculator("competing, flexible")
    unpacked = opened(made).evaluate(
        f"""async () => {{ {joined_modules(path for path in MODULES if path.name == "unpack.js")};
          const contents = await unpack(document.getElementById("contents").textContent);
          return JSON.stringify(contents, (_, each) => each instanceof Int32Array ? [...each] : each); }}"""
    )
    readable = json.loads(made.readable_contents())
    assert json.loads(unpacked) == {
        key: readable[key] for key in readable.keys() - {"summary", "how_to_read"}
    }


@pytest.mark.parametrize(
    ("typed", "message"),
    [
        ("-5", "cannot be below 0"),
        ("250", "cannot be above 122"),
        ("70 y", "a number"),
        ("1,500", "two ways"),
    ],
)
def test_a_value_that_cannot_be_right_takes_the_answer_away(opened, typed, message):
    page = opened(calculator("flexible"))
    page.get_by_label("age").fill(typed)
    expect(page.locator("#answer")).to_contain_text(message)
    expect(page.locator(".headline")).to_have_count(0)
    expect(page.get_by_role("button", name="Print")).to_be_disabled()
    page.get_by_label("age").fill("70,5")
    expect(page.locator(".details")).to_have_text("age: 70.5")


def test_a_value_beyond_the_range_gets_the_answer_at_its_edge_and_says_so(opened):
    page, (_, high) = opened(calculator("flexible")), calculator("flexible").contents["inputs"][0]["limits"]
    page.get_by_label("age").fill(str(high))
    at_the_edge = page.locator(".headline").inner_text()
    page.get_by_label("age").fill("104")
    expect(page.locator(".alert").first).to_contain_text(f"The figures shown are for {high:g}")
    assert page.locator(".headline").inner_text() == at_the_edge
    (row,) = page.evaluate("calculator.predict({AGE: 104, sight: 'north'})")
    assert (row["outside_trial_range"], row["ignored"]) == ("age", "sight")


@pytest.mark.parametrize(
    ("patient", "horizon", "message"),
    [({"site": RARE_LEVEL}, 365, "Use north, south or west"), ({}, 5000, "at most"), ({}, 0, "above 0")],
)
def test_predict_refuses_what_is_not_offered(opened, patient, horizon, message):
    with pytest.raises(Error, match=message):
        opened(calculator("flexible")).evaluate(agreement.PREDICT_EACH, [[patient], horizon])


def test_users_text_stays_text(opened):
    text = """</script><!--<img src=x onerror="document.title='run'">{{ 7 }}{arm}'"""
    frame = awkward_frame().replace({"north": text}).rename(columns={"age": f"age {text}"})
    trial = awkward_trial(frame, covariates=(f"age {text}", "site"))
    trial = replace(trial, treated_label=text, event_name=text, about=About(text, text, text))
    page = opened(Calculator(engine.fit(trial, **SHORT), title=text, about=text))
    page.get_by_label("site").select_option(label=text)
    assert page.title() == text and not page.locator("img").count()
    for part in ("h1", "#patient", ".headline", ".details", "#answer footer", "#about"):
        expect(page.locator(part).first).to_contain_text(text)


def test_nothing_is_stored_and_the_policy_stops_any_request(opened, server):
    page = opened(calculator("flexible"))
    page.get_by_label("age").fill("71")
    page.get_by_label("age").press("Enter")
    assert page.url.endswith("calculator.html") and not page.context.cookies()
    assert page.evaluate("localStorage.length + sessionStorage.length") == 0
    stopped_by = page.evaluate(
        """url => new Promise(resolve => {
          document.addEventListener("securitypolicyviolation", event => resolve(event.effectiveDirective));
          fetch(url, {mode: "no-cors"}).then(() => resolve("nothing"), () => {}); })""",
        server.url,
    )
    assert stopped_by == "connect-src"


def test_with_scripts_off_it_says_what_to_do(opened):
    page = opened(calculator("flexible"), java_script_enabled=False)
    expect(page.get_by_text("Save this file, and open it in a browser")).to_be_visible()
    expect(page.get_by_label("age")).to_be_hidden()
    expect(page.get_by_text("A randomised trial of 360 patients")).to_be_visible()


def test_it_works_by_keyboard(opened):
    page = opened(calculator("flexible"))
    for key in ("Tab", "Tab", "ArrowUp", "Tab", "7", "1", "Tab", "Tab", "s"):
        page.keyboard.press(key)
    expect(page.locator(".details li")).to_have_text(["age: 71", "site: south"])
    horizon = calculator("flexible").contents["horizons"][
        calculator("flexible").contents["usual_horizon"] - 1
    ]
    expect(page.get_by_role("status")).to_contain_text(f"would be alive at {horizon['label']}")
    for key in ("Tab", "Tab", "Tab", "Enter"):
        page.keyboard.press(key)
    expect(page.get_by_label("age")).to_have_value("")


@pytest.mark.parametrize("viewport", [PHONE, {"width": 1280, "height": 720}])
@pytest.mark.parametrize("age", ["104", "-5"])
def test_axe_finds_nothing_serious_and_nothing_runs_off_the_screen(opened, viewport, age):
    page = opened(calculator("mixed"), viewport=viewport)
    page.get_by_label("age").fill(age)
    found = Axe().run(page).response["violations"]
    assert [each for each in found if each["impact"] in ("serious", "critical")] == []
    assert page.evaluate("document.documentElement.scrollWidth") <= viewport["width"]
    expect(page.get_by_role("img")).to_have_count(7 if age == "104" else 0)  # six arrays, and the curves


@pytest.mark.parametrize("paper", ["A4", "Letter"])
@pytest.mark.parametrize("name", ["three arms, flexible", "mixed"])
def test_it_prints_on_one_page(opened, name, paper):
    page = opened(calculator(name))
    page.get_by_label("age").fill("104")
    assert len(re.findall(rb"/Type\s*/Page\b", page.pdf(format=paper))) == 1


def test_the_team_previews_it_on_report_and_saves_it(visitor):
    visitor.open_fit(analysis("flexible"))
    visitor.go("report")
    visitor.main.get_by_text("Preview the calculator, and save it").click()
    visitor.fill("Title", "Our trial")
    preview = visitor.main.frame_locator("iframe")
    expect(preview.locator("h1").first).to_have_text("Our trial")
    preview.get_by_label("age").fill("71")
    expect(preview.locator(".headline")).to_contain_text("patients like you")
    preview.get_by_role("link", name="About this calculator").click()
    expect(preview.get_by_role("heading", name="About this calculator")).to_be_in_viewport()
    assert RARE_LEVEL in visitor.text()
    page = visitor.download(visitor.main.get_by_role("button", name="Save the calculator"))
    contents = visitor.download(visitor.main.get_by_role("button", name="Save all that it holds"))
    assert page.read_bytes() == Calculator(analysis("flexible"), "Our trial").page
    assert json.loads(contents.read_bytes())["title"] == "Our trial"
