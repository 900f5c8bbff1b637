"""Flow and decomposition on the template's cortex, beside a fresh sparse LU for each frame.

python benchmarks/surfaces.py
"""

import sys

import numpy as np
from measure import fastest, in_process
from known import relative
from meshing import torus
from scipy import sparse
from scipy.sparse.linalg import splu
from surface_reference import DirectFlow
from threadpoolctl import threadpool_limits

import wavesim

FRAMES, PEER_FRAMES = 128, 4


def ours(vertices, faces, values):
    flow = wavesim.surface_flow(vertices, faces, values, threads=1)
    return flow, wavesim.hodge(vertices, faces, flow)


def beside_lu():
    """On the minimum-norm estimate of noisy EEG. The peer's assembly is not timed."""
    sim = wavesim.simulate("cortical-alpha", {"noise.background": {}})
    found = wavesim.analyze(
        sim, "alpha", space="estimate", window_s=[1, 1 + FRAMES / 500]
    )._patterns
    values = found.scanner.at_vertices(found.values(0, range(FRAMES)))
    surface = found.scanner.space.surface
    direct, count = DirectFlow(surface.vertices, surface.faces), len(surface.vertices)
    systems = [direct.system(*values[i : i + 2]) for i in range(PEER_FRAMES)]
    columns = np.repeat(surface.faces, 3, axis=0).ravel()
    grad = sparse.csr_array((direct.hats.mT.ravel(), columns, np.r_[: len(columns) + 1 : 3]))
    weighted = grad.T * np.repeat(direct.areas, 3)
    laplacian = (weighted @ grad + 1e-12 * sparse.eye_array(count)).tocsc()

    def peer():
        for matrix, loads in systems:
            flow = direct.on_faces(splu(matrix).solve(loads))
            both = np.column_stack([flow.ravel(), np.cross(surface.normals, flow).ravel()])
            yield flow, splu(laplacian).solve(weighted @ both)

    flow, parts = ours(surface.vertices, surface.faces, values)
    errors = [
        (
            relative(flow[i], theirs),
            relative(grad @ parts.u[i], grad @ u[:, 0]),
            relative(grad @ parts.a[i], grad @ u[:, 1]),
        )
        for i, (theirs, u) in enumerate(peer())
    ]
    fast, slow = fastest(
        lambda: ours(surface.vertices, surface.faces, values), lambda: list(peer()), repeats=3
    )
    fast, slow = 1000 * fast / FRAMES, 1000 * slow / PEER_FRAMES
    print(f"{count:,} vertices: {fast:.1f} ms a frame, LU {slow:.0f} ms: {slow / fast:.1f} times")
    print(f"worst error of flow, U and A: {np.max(errors):.1e}")


if __name__ == "__main__":
    if sys.argv[1:]:
        vertices, faces = torus(int(sys.argv[1]))
        steps = np.arange(17)[:, None]
        ours(
            vertices,
            faces,
            np.cos(5 * vertices[:, 0] - 0.1 * steps) + np.cos(7 * vertices[:, 1] + 0.2 * steps),
        )
    else:
        base = min(in_process(__file__, 10)[1] for _ in range(2))
        for side in (194, 274, 388, 548):
            seconds, gigabytes, _ = in_process(__file__, side)
            each = 1e6 * (gigabytes - base) / side**2
            print(
                f"{side**2:,} vertices, 16 frames: {seconds:.0f} s, {gigabytes:.2f} GB, "
                f"{each:.1f} kB a vertex"
            )
        with threadpool_limits(1):
            beside_lu()
