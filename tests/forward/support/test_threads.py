import threading

import pytest

from eddylearn.forward.support.threads import meanwhile, thread_map


@pytest.fixture(autouse=True)
def two_threads(monkeypatch):
    monkeypatch.setenv("EDDYLEARN_THREADS", "2")


def side_by_side():
    both = threading.Barrier(2, timeout=30)

    def meet(_):
        both.wait()
        return threading.current_thread()

    return set(thread_map(meet, range(2)))


def test_results_keep_their_order_also_in_a_nested_map():
    nested = thread_map(lambda i: thread_map(lambda j: 10 * i + j, range(3)), range(20))
    assert nested == [[10 * i + j for j in range(3)] for i in range(20)]


def test_maps_share_one_helper_with_the_caller():
    first = side_by_side()
    assert threading.current_thread() in first and len(first) == 2
    assert side_by_side() == first


def test_a_map_ends_while_the_helper_is_busy():
    done = threading.Event()
    with meanwhile(lambda: done.wait(30)):
        assert thread_map(lambda _: threading.get_ident(), range(3)) == [threading.get_ident()] * 3
        done.set()


@pytest.mark.parametrize("in_caller", [True, False])
def test_an_error_in_either_thread_is_raised(in_caller):
    caller = threading.current_thread()
    both = threading.Barrier(2, timeout=30)

    def work(_):
        both.wait()
        if (threading.current_thread() is caller) == in_caller:
            raise KeyError("lost")

    with pytest.raises(KeyError, match="lost"):
        thread_map(work, range(2))
    assert len(side_by_side()) == 2
