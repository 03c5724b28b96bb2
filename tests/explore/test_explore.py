import pytest

from slowness import InputError, plot
from slowness.explore import explore


def line(slope, name="a"):
    return plot.lines({name: {"": ([0, 1], [0, 1 / slope])}}, "x", "y")


@pytest.fixture
def live(monkeypatch):
    monkeypatch.delenv("SLOWNESS_STATIC", raising=False)


def test_a_live_slider_redraws_and_shows_a_failure(live):
    slider, picture, message = explore(line, slope=[0, 1, 2], alt="A line").children
    first = picture.value
    slider.index = 2
    assert "image/png;base64,iVBOR" in picture.value and picture.value != first
    slider.index = 0
    assert "ZeroDivisionError" in message.value
    slider.index = 1
    assert (picture.value, message.value) == (first, "")


def test_a_built_page_draws_every_frame_and_keeps_text_as_text(monkeypatch):
    monkeypatch.setenv("SLOWNESS_STATIC", "1")
    html = explore(line, slope=[1, 2, 3], name=["a", '"><b>'], alt="<i>")._repr_html_()
    assert html.count("<img") == 6 and html.count('" hidden') == 5
    assert "<b>" not in html and "<i>" not in html
    with pytest.raises(ZeroDivisionError):
        explore(line, slope=[1, 2, 0], alt="")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({}, "at least one"),
        ({"slope": []}, "no values"),
        ({"slope": [1], "start": {"slope": 2}}, "not among"),
    ],
)
def test_bad_sliders_are_refused(live, options, cause):
    with pytest.raises(InputError, match=cause):
        explore(line, alt="", **options)


def test_a_slow_widget_waits_for_its_button_and_shows_a_bar(live):
    bars = []

    def draw(slope):
        bars.extend(bar.value for bar in watched)
        return line(slope)

    watched = []
    slider, row, picture, _ = explore(draw, slope=[1, 2, 3], alt="", on_button=True).children
    first, (button, *watched) = picture.value, row.children
    slider.index = 2
    assert picture.value == first
    button.click()
    assert picture.value != first
    assert "<progress" in bars[0] and watched[0].value == "" and not button.disabled
