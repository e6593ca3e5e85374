"""Ours against peers, on the same data, with the answers compared."""

from collections.abc import Mapping

from .server import Job, Run, Server, Table, agree

HEADER = ["Work", "Ours", "Peer", "Its time", "Ratio"]


def row(work: str, ours: Run, peer: str, theirs: Run) -> list[str]:
    ratio = theirs.seconds / ours.seconds
    return [work, str(ours), peer, str(theirs), f"{ratio:.2g}x" if ratio < 10 else f"{float(f'{ratio:.2g}'):,.0f}x"]


def against(server: Server, work: str, call: str, peers: Mapping[str, Job], tolerance: float = 1e-6) -> Table:
    """A row for each peer, the fastest first. Each must come to the total measure of our call."""
    ours, *runs = server.race(f"SELECT sum(measure) FROM {call}", *peers.values())
    for number, (peer, run) in enumerate(sorted(zip(peers, runs, strict=True), key=lambda pair: pair[1].seconds)):
        agree(ours.value, run.value, tolerance)
        cells = row(work, ours, peer, run)
        yield cells if number == 0 else ["", "", *cells[2:]]
