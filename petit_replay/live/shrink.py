"""Cutting a list of moves to the fewest that still fail."""

from collections.abc import Callable

from petit_replay.live.rerun import Move


def _with_makers(last: Move, moves: list[Move]) -> list[Move]:
    """The failing move and those that created what it names: usually all that is needed."""
    needed, kept = set(last.uses), [last]
    for move in reversed(moves[: moves.index(last)]):
        # Links under different parents share an id, so a maker must also agree on every other resource.
        kinds = {resource for resource, _ in needed}
        if move.makes in needed and all(key in needed or key[0] not in kinds for key in move.uses):
            kept.append(move)
            needed = needed - {move.makes} | move.uses
    return kept[::-1]


def shrink(moves: list[Move], fails: Callable[[list[Move]], bool]) -> list[Move]:
    """`moves` fails at its last move. In the result, no single move can be left out."""
    guess = _with_makers(moves[-1], moves)
    best = guess if len(guess) < len(moves) and fails(guess) else moves
    size = max(1, len(best) // 2)
    while True:
        before, end = len(best), len(best)
        # From the end, so that a move is tried after those that depend on it.
        while end > 0:
            start = max(0, end - size)
            trial = best[:start] + best[end:]
            if trial and fails(trial):
                best = trial
            end = start
        if size == 1 and len(best) == before:
            return best
        size = max(1, size // 2)
