import numpy as np

from filo2x.engine.common.buffers import Stack
from filo2x.engine.common.heap import Heap
from filo2x.engine.common.rng import Rng
from filo2x.engine.cvrp.vertex_cache import VertexCache


def test_the_generator_gives_one_stream_compiled_or_not():
    rng, state = Rng(12345), 12345
    for _ in range(100):
        state = (state * 6364136223846793005 + 1442695040888963407) % 2**62
        assert rng.bits() == state >> 31


def test_the_heap_sorts():
    keys, heap = np.random.default_rng(0).integers(-99, 99, 300).tolist(), Heap()
    for key in keys:
        heap.push(key, key)
    assert [heap.pop() for _ in keys] == sorted(keys)


def test_the_cache_drops_the_vertex_touched_longest_ago():
    cache, vertices = VertexCache(10, 3), Stack()
    for vertex in (1, 2, 3, 1, 14):  # 14 is a sentinel
        cache.touch(vertex)
    cache.append_to(vertices)
    assert list(vertices.copy()) == [10, 1, 3]
