"""Runs the benchmarks on a throwaway server, on one core, and prints a table for each group."""

import argparse
import os
import pathlib

from cluster import Cluster

from . import dirty, everyday, functions, globe, plane, scale, space, values
from .server import Server

GROUPS = {
    "everyday": everyday.everyday,
    "values": values.values,
    "globe": globe.globe,
    "pieces": plane.pieces,
    "unions": plane.unions,
    "dirty": dirty.dirty,
    "cells": plane.cells,
    "convex": space.convex,
    "meshes": space.meshes,
    "city": space.city,
    "hypercubes": space.hypercubes,
    "functions": functions.growth,
    "growth": scale.growth,
    "traps": scale.traps,
    "job": scale.job,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=pathlib.Path, help="a folder of real data, in the place of generated data")
    parser.add_argument("groups", nargs="*", help=f"some of: {', '.join(GROUPS)}")
    arguments = parser.parse_args()
    if unknown := set(arguments.groups) - set(GROUPS):
        parser.error(f"unknown groups: {', '.join(unknown)}")
    # The server and the peers inherit this.
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    settings = {"jit": "off", "max_parallel_workers_per_gather": "0", "autovacuum": "off", "max_wal_size": "4GB"}
    for name in arguments.groups or GROUPS:
        with Cluster(settings) as cluster:
            server = Server(cluster, arguments.data)
            server.run("CREATE EXTENSION postgis; CREATE EXTENSION pg_polytope")
            print(f"\n{name}:")
            for number, row in enumerate(GROUPS[name](server)):
                print(f"| {' | '.join(row)} |", flush=True)
                if number == 0:
                    print("| --- " * len(row) + "|")


main()
