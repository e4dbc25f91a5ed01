import numpy as np

from cluster.parcel import Parcel


def test_the_least_recently_used_value_goes_first_and_an_oversized_one_still_fits():
    from cluster.actor import SharedCache  # imports Ray, which must see the offline settings

    fetched = []
    cache = SharedCache(capacity=20_000)

    def get(name, doubles=1000):
        def fetch():
            fetched.append(name)
            return Parcel.pack(np.zeros(doubles))

        return cache.get(name, fetch)

    for name in "abacab":  # two fit
        get(name)
    assert fetched == list("abcb")
    assert get("huge", 10_000) is get("huge", 10_000)
    get("a")
    assert fetched == [*"abcb", "huge", "a"]


def test_the_digest_follows_the_content():
    digests = [Parcel.pack(value).digest() for value in (np.zeros(4), np.zeros(4), np.ones(4), np.zeros((2, 2)))]
    assert digests[0] == digests[1]
    assert len(set(digests)) == 3
