"""Kernels of the graph tracer.

Dijkstra's algorithm settles one node at a time, and spends its time on the queue. Here the
queue holds cells. Visiting a cell relaxes all its arcs that start at a node whose time has
fallen, in vector steps, and queues the neighbours that share an improved node. A cell may
be visited again, so the times end as the same exact minima.
"""

import heapq
from typing import NamedTuple

import numpy as np

from slowness import _lanes as lanes
from slowness._jit import kernel
from slowness._types import Floats, Ints
from slowness.rays._cells import Point, cells_at, scratch, segment_time, with_room

_FROM_SOURCE = -1


class Graph(NamedTuple):
    """The layout of the nodes, which is the same in every cell."""

    nx: int
    nz: int
    owned: int  # nodes numbered with each cell
    offsets: Ints  # numbers of the nodes round a cell, less that of its top left corner
    distances: Floats  # between those nodes, rows padded to whole lanes
    places: Floats  # (u, w) of a cell's own nodes, from its corner
    sides: Ints  # for the nodes round a cell: −1, 0 or 1 towards the cells that share it


class Links(NamedTuple):
    """Straight links from each sensor: rows ``starts[i]`` to ``starts[i + 1]``."""

    starts: Ints
    nodes: Ints
    times: Floats


@kernel
def _corner(graph: Graph, row: int, column: int) -> int:
    return (row * (graph.nx + 1) + column) * graph.owned


@kernel
def _position(graph: Graph, node: int) -> Point:
    owner, slot = node // graph.owned, node % graph.owned
    row, column = owner // (graph.nx + 1), owner % (graph.nx + 1)
    return column + graph.places[slot, 0], row + graph.places[slot, 1]


@kernel
def _around(position: float, count: int) -> range:
    """The cells along one axis that reach within half a cell of `position`."""
    return range(cells_at(position - 0.5, count)[0], cells_at(position + 0.5, count)[1] + 1)


@kernel
def link_sensors(graph: Graph, sensors: Floats, slowness: Floats, spacing: Point) -> Links:
    """Join each sensor to the nodes of the cells around it.

    Its own cell would not do: beside an edge, the detour through the nearest node would
    cost more than all other errors together.
    """
    starts = np.zeros(len(sensors) + 1, np.int64)
    most = 0
    for i in range(len(sensors)):
        most += len(_around(sensors[i, 0], graph.nx)) * len(_around(sensors[i, 1], graph.nz))
    nodes = np.empty(most * len(graph.offsets), np.int32)
    times = np.empty(len(nodes))
    linked_to = np.full(_corner(graph, graph.nz + 1, 0), -1, np.int32)
    cells, lengths = scratch(slowness)
    used = 0
    for i in range(len(sensors)):
        sensor = sensors[i, 0], sensors[i, 1]
        for row in _around(sensor[1], graph.nz):
            for column in _around(sensor[0], graph.nx):
                for offset in graph.offsets:
                    node = _corner(graph, row, column) + offset
                    if linked_to[node] != i:
                        linked_to[node], nodes[used] = i, node
                        end = _position(graph, node)
                        times[used] = segment_time(sensor, end, slowness, spacing, cells, lengths)
                        used += 1
        starts[i + 1] = used
    return Links(starts, nodes, times)


@kernel
def first_arrivals(
    graph: Graph, links: Links, source: int, slowness: Floats
) -> tuple[Floats, Ints]:
    """The least time at every node, and the cell through which it came."""
    nx, nz, offsets, distances = graph.nx, graph.nz, graph.offsets, graph.distances
    count, groups = len(offsets), distances.shape[1] // lanes.WIDTH
    times = np.full(_corner(graph, nz + 1, 0), np.inf)
    through = np.full(len(times), _FROM_SOURCE, np.int32)
    # A node is news to a cell if it changed after that cell's last visit.
    changed, visited = np.zeros(len(times), np.int32), np.zeros(nx * nz, np.int32)
    queued_at = np.full(nx * nz, np.inf)
    queue = [(0.0, 0) for _ in range(0)]

    for link in range(links.starts[source], links.starts[source + 1]):
        node = links.nodes[link]
        times[node], changed[node] = links.times[link], 1
        u, w = _position(graph, node)
        for row in cells_at(w, nz):
            for column in cells_at(u, nx):
                if times[node] < queued_at[row * nx + column]:
                    queued_at[row * nx + column] = times[node]
                    heapq.heappush(queue, (times[node], row * nx + column))

    local = np.zeros(distances.shape[1])
    news, news_times = np.empty(count, np.int64), np.empty(count)
    earliest = np.empty((3, 3))
    clock = 1
    while queue:
        key, cell = heapq.heappop(queue)
        if key != queued_at[cell]:
            continue
        queued_at[cell] = np.inf
        row, column = cell // nx, cell % nx
        corner = _corner(graph, row, column)
        fresh = 0
        for k in range(count):
            node = corner + offsets[k]
            local[k] = news_times[fresh] = times[node]
            news[fresh] = k * groups
            fresh += changed[node] > visited[cell]
        clock += 1
        visited[cell] = clock

        cell_slowness = lanes.repeat(slowness[cell])
        for group in range(groups):
            best = lanes.load(local, group)
            for k in range(fresh):
                arcs = cell_slowness * lanes.load(distances, news[k] + group)
                best = lanes.minimum(best, lanes.repeat(news_times[k]) + arcs)
            lanes.store(local, group, best)

        earliest[:] = np.inf
        for k in range(count):
            node, time = corner + offsets[k], local[k]
            # Equal paths differ by rounding, which must not start a new round of visits.
            if time < times[node] * (1 - 1e-13):
                times[node], through[node], changed[node] = time, cell, clock
                across, down = 1 + graph.sides[k, 0], 1 + graph.sides[k, 1]
                earliest[1, across] = min(earliest[1, across], time)
                earliest[down, 1] = min(earliest[down, 1], time)
                earliest[down, across] = min(earliest[down, across], time)
        earliest[1, 1] = np.inf
        for near_row in range(max(row - 1, 0), min(row + 2, nz)):
            for near_column in range(max(column - 1, 0), min(column + 2, nx)):
                near = near_row * nx + near_column
                time = earliest[near_row - row + 1, near_column - column + 1]
                if time < queued_at[near]:
                    queued_at[near] = time
                    heapq.heappush(queue, (time, near))
    return times, through


@kernel
def _previous(graph: Graph, times: Floats, cell: int, node: int, slowness: Floats) -> int:
    """The node of `cell` from which the first arrival reached `node`."""
    row, column = cell // graph.nx, cell % graph.nx
    corner, here = _corner(graph, row, column), 0
    while corner + graph.offsets[here] != node:
        here += 1
    best, previous = np.inf, node
    for k in range(len(graph.offsets)):
        other = corner + graph.offsets[k]
        time = times[other] + slowness[row, column] * graph.distances[here, k]
        if time < best * (1 - 1e-13) and k != here:
            best, previous = time, other
    return previous


@kernel
def walk_back(
    graph: Graph,
    links: Links,
    times: Floats,
    through: Ints,
    stations: Floats,
    source: int,
    receivers: Ints,
    slowness: Floats,
    spacing: Point,
) -> tuple[Floats, Ints]:
    """Paths to `receivers`, as flat (u, w) pairs and the number of points in each."""
    cells, lengths = scratch(slowness)
    counts = np.zeros(len(receivers), np.int64)
    points = np.empty(4 * len(receivers) * (graph.nx + graph.nz))
    previous = np.full(len(times), -1, np.int32)  # rays share much of their way
    route = np.empty(len(times), np.int32)
    start = stations[source, 0], stations[source, 1]
    used = 0
    for ray, receiver in enumerate(receivers):
        end = stations[receiver, 0], stations[receiver, 1]
        best, node = segment_time(start, end, slowness, spacing, cells, lengths), -1
        for link in range(links.starts[receiver], links.starts[receiver + 1]):
            time = times[links.nodes[link]] + links.times[link]
            if time < best * (1 - 1e-12):
                best, node = time, links.nodes[link]
        steps = 0
        while node >= 0:
            route[steps] = node
            steps += 1
            if through[node] != _FROM_SOURCE and previous[node] < 0:
                previous[node] = _previous(graph, times, through[node], node, slowness)
            node = previous[node]
        counts[ray] = steps + 2
        points = with_room(points, used + 2 * counts[ray])
        points[used], points[used + 1] = start
        for k in range(1, steps + 1):
            place = _position(graph, route[steps - k])
            points[used + 2 * k], points[used + 2 * k + 1] = place
        used += 2 * counts[ray]
        points[used - 2], points[used - 1] = end
    return points[:used], counts
