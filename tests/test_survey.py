import numpy as np
import pytest

from slowness import InputError
from slowness.survey import Picks


@pytest.fixture
def picks():
    receivers = [[4, 0], [4, 3], [4, -4], [4, 40]]
    return Picks([[0, 0]] * 4, receivers, [1.0, 2.0, 3.0, 4.0], [0.1, 0.2, 0.3, 0.4])


def test_the_angle_filter_takes_rays_up_and_down_with_their_errors(picks):
    kept = picks.within_angles(np.radians(10), np.radians(50))
    assert kept.times.tolist() == [2.0, 3.0]
    assert kept.errors.tolist() == [0.2, 0.3]


def test_angles_in_degrees_are_refused(picks):
    with pytest.raises(InputError, match="radians"):
        picks.within_angles(10, 50)


def test_distances_count_the_third_dimension():
    picks = Picks([[0, 0]], [[2, 6]], [1.0], source_y=[1], receiver_y=[4])
    assert picks.distances.tolist() == [7.0]


def test_noise_has_exactly_its_level(picks):
    noisy = picks.with_noise(0.05, np.random.default_rng(1))
    assert np.linalg.norm(noisy.times - picks.times) == pytest.approx(0.05 * np.sqrt(30))


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (([[0, 0]], [[1, 1]], [0.0]), "times must be positive"),
        (([[0, 0]], [[1, 1]], [1.0], [-1.0]), "errors must be positive"),
        (([[0, 0]], [[1, 1]], [1.0, 2.0]), "one value for each"),
        (([[0, 0]], [[1, 1], [2, 2]], [1.0]), "all_pairs"),
        (([[0, np.nan]], [[1, 1]], [1.0]), "finite"),
        (([0, 0], [[1, 1]], [1.0]), "n × 2"),
    ],
)
def test_bad_picks_are_refused(arguments, cause):
    with pytest.raises(InputError, match=cause):
        Picks(*arguments)
