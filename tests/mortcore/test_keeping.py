import io
import zipfile

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays

import mortcore as mc
from mortcore.keeping import NOTHING_KEPT, Kept, hashed
from mortcore.mortality.kept_paths import with_rates_kept
from mortcore.zips import Arrays

ARRAYS = arrays.arrays(
    st.sampled_from(["u1", "<u2", "<i8", "<f4", "<f8", "?"]),
    arrays.array_shapes(min_side=0, max_dims=3),
)


def never():
    raise AssertionError("it was made again")


def same(found, expected):
    assert (found.dtype, found.shape) == (expected.dtype, expected.shape)
    assert found.tobytes() == expected.tobytes()
    assert found.flags.writeable


@given(st.lists(ARRAYS, min_size=1, max_size=4))
def test_arrays_come_back_as_they_were(each):
    first = Kept()
    for number, values in enumerate(each):
        first.array(number, values.T.copy(order="F").view)[...] = 0
    again = Kept(first.to_bytes())
    for number, values in enumerate(each):
        same(again.array(number, never), values.T)
    assert first.is_changed
    assert not again.is_changed


@given(ARRAYS, st.sampled_from("CF"))
def test_a_zip_is_read_as_numpy_wrote_it(values, order):
    np.savez_compressed(file := io.BytesIO(), own=values.copy(order=order))
    same(Arrays(zipfile.ZipFile(file))["own"], values)


def test_a_zip_of_objects_is_refused():
    np.savez(file := io.BytesIO(), own=np.array([{}]))
    with pytest.raises(ValueError, match="OBJECT"):
        Arrays(zipfile.ZipFile(file))["own"]


def test_only_what_was_asked_for_and_fits_is_kept():
    first = Kept(room=100)
    for name, size in (("small", 5), ("large", 8), ("unasked", 5)):
        assert len(first.array(name, np.ones(size).copy)) == size
    second = Kept(first.to_bytes())
    assert second.array("small", never).sum() == 5
    assert second.array("large", np.zeros(8).copy).sum() == 0
    assert Kept(second.to_bytes()).array("unasked", np.zeros(5).copy).sum() == 0
    assert NOTHING_KEPT.record("a", lambda: (1, None)) == [1, None]
    assert NOTHING_KEPT.to_bytes() == b""


def test_a_key_tells_arrays_apart_by_value_shape_and_type():
    zeros = np.zeros(4)
    others = zeros, zeros + 1e-300, zeros.reshape(2, 2), zeros.astype(int), zeros.tolist()
    assert len({hashed([own]) for own in others}) == len(others)
    assert hashed([np.zeros(8)[::2]]) == hashed([zeros])


def test_kept_rates_serve_the_same_scenarios_alone(data, monkeypatch):
    fit, kept = mc.fit(data, "lc"), Kept()
    paths, asked = fit.simulate(20, 10, seed=1), ("shocked", "male", 65, 2015, 25, "cohort")
    expected = paths.through(2040).path(*asked)
    same(with_rates_kept(paths, kept).through(2040).path(*asked), expected)
    for other in (fit.simulate(20, 10, seed=2), mc.fit(data, "cbd").simulate(20, 10, seed=1)):
        found = with_rates_kept(other, Kept(kept.to_bytes())).through(2040).path(*asked)
        same(found, other.through(2040).path(*asked))
    again = with_rates_kept(fit.simulate(20, 10, seed=1), Kept(kept.to_bytes())).through(2040)
    monkeypatch.setattr(type(paths.paths), "rates", lambda *_: never())
    same(again.path(*asked), expected)
