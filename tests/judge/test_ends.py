from random import Random

from petit_replay.judge.ends import Stretch, shared_part


def window(rows, start, size):
    return Stretch(rows[start : start + size], start == 0, start + size > len(rows))


def missed(before, after):
    return set(shared_part(before.rows, before, after.rows, after)) - set(after.rows)


def test_a_row_that_only_slid_out_of_a_page_is_never_taken_for_gone():
    random = Random(1)
    for _ in range(3000):
        rows = [str(number) for number in range(40)]
        later, written = list(rows), random.choice(rows)
        later.remove(written)
        for name in random.sample([written, "new", "newer"], random.randrange(4)):
            later.insert(random.randrange(len(later) + 1), name)
        start, size = random.choice([0, 10, 25, 30]), random.choice([5, 20])
        assert missed(window(rows, start, size), window(later, max(0, start + random.choice([0, -10, 10])), size)) <= {
            written
        }


def test_a_row_is_gone_if_both_reads_reach_its_place():
    rows = list("abcdefghij")
    for gone, start, size in (("a", 0, 5), ("c", 0, 5), ("j", 5, 9), ("f", 2, 7)):
        later = [each for each in rows if each != gone]
        assert missed(window(rows, start, size), window(later, start, size)) == {gone}
