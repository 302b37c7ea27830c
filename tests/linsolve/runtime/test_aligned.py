import pytest

from sinkeq.linsolve.runtime.aligned import aligned


@pytest.mark.parametrize(
    ("size", "boundary"), [(5000, 64), (2**17 + 1, 2**21), (2**18, 2**21), (2**21 + 3, 64)]
)
def test_an_array_has_its_size_and_begins_on_a_boundary(size, boundary):
    array = aligned(size)
    assert (array.shape, array.ctypes.data % boundary) == ((size,), 0)
