"""Crack detection by sparse reconstruction (thesis 6.3), with a dictionary learned by K-SVD.

K-SVD is that of Aharon, Elad and Bruckstein (2006). A few atoms can draw a line but not noise, so the
centre of a patch's reconstruction is a smooth measure of how dark or bright a line passes there.
"""

import numpy as np

from restoration.jit import kernel

SIDE = 9
ATOMS = 48
SPARSITY = 2
_BATCH = 1024


def patches(plane: np.ndarray, places: np.ndarray) -> np.ndarray:
    """(n, SIDE ** 2) zero-mean patches around pixels given as flat indices; the plane's edge is repeated."""
    cut = np.empty((len(places), SIDE * SIDE), np.float32)
    _cut(plane, *np.divmod(places, plane.shape[1]), cut)
    return cut


@kernel
def _cut(plane: np.ndarray, rows: np.ndarray, columns: np.ndarray, cut: np.ndarray) -> None:
    for n in range(len(rows)):
        total = np.float32(0)
        for dy in range(SIDE):
            line = plane[min(max(rows[n] + dy - SIDE // 2, 0), plane.shape[0] - 1)]
            for dx in range(SIDE):
                value = line[min(max(columns[n] + dx - SIDE // 2, 0), len(line) - 1)]
                cut[n, dy * SIDE + dx] = value
                total += value
        for i in range(SIDE * SIDE):
            cut[n, i] -= total / (SIDE * SIDE)


def code(signals: np.ndarray, atoms: np.ndarray, sparsity: int) -> tuple[np.ndarray, np.ndarray]:
    """Orthogonal matching pursuit over unit rows `atoms`: (n, sparsity) atom numbers, and their weights."""
    chosen = np.zeros((len(signals), sparsity), np.int64)
    weights = np.zeros((len(signals), sparsity), np.float32)
    _pursue(signals @ atoms.T, atoms @ atoms.T, chosen, weights)
    return chosen, weights


@kernel
def _pursue(correlations: np.ndarray, gram: np.ndarray, chosen: np.ndarray, weights: np.ndarray) -> None:
    """Gram-Schmidt on the chosen atoms, held as their correlations with all atoms."""
    sparsity, count = chosen.shape[1], len(gram)
    basis = np.empty((sparsity, count), np.float32)
    for n in range(len(correlations)):
        residual, used = correlations[n], 0
        for step in range(sparsity):
            best, size = 0, np.float32(0)
            for k in range(count):
                if abs(residual[k]) > size:
                    best, size = k, abs(residual[k])
            for k in range(count):
                basis[step, k] = gram[best, k]
            for earlier in range(step):
                overlap = basis[earlier, best]
                for k in range(count):
                    basis[step, k] -= overlap * basis[earlier, k]
            if size < 1e-6 or basis[step, best] < 1e-5:
                break
            scale = np.float32(1) / np.sqrt(basis[step, best])
            weight = residual[best] * scale
            for k in range(count):
                basis[step, k] *= scale
                residual[k] -= weight * basis[step, k]
            chosen[n, step], weights[n, step], used = best, weight, step + 1
        for step in range(used - 1, -1, -1):
            for later in range(step + 1, used):
                weights[n, step] -= basis[step, chosen[n, later]] * weights[n, later]
            weights[n, step] /= basis[step, chosen[n, step]]


def learn(
    signals: np.ndarray, *, count: int = ATOMS, sparsity: int = SPARSITY, rounds: int = 4
) -> np.ndarray:
    """(count, length) unit atoms that code the rows of `signals` sparsely."""
    rng = np.random.default_rng(0)
    atoms = 1e-3 * rng.standard_normal((count, signals.shape[1]), dtype=np.float32)
    starts = rng.permutation(len(signals))[:count]
    atoms[: len(starts)] += signals[starts]
    atoms /= np.linalg.norm(atoms, axis=1, keepdims=True)
    for _ in range(rounds if len(signals) > count else 0):
        _update(atoms, signals, sparsity)
    return atoms


def _update(atoms: np.ndarray, signals: np.ndarray, sparsity: int) -> None:
    """One K-SVD sweep: each atom and its weights become the best rank-one fit to what its users lack."""
    chosen, weights = code(signals, atoms, sparsity)
    residual = signals - np.einsum("ns,nsd->nd", weights, atoms[chosen])
    worst = iter(np.argsort(-np.linalg.norm(residual, axis=1), kind="stable"))
    for k, atom in enumerate(atoms):
        users, slots = np.nonzero((chosen == k) & (weights != 0))
        if len(users) < 2 or np.abs(atoms[:k] @ atom).max(initial=0) > 0.98:
            spare = signals[next(worst)]  # an idle or repeated atom starts again from a badly coded signal
            if spare.any():
                atom[:] = spare / np.linalg.norm(spare)
            continue
        error = residual[users] + np.outer(weights[users, slots], atom)
        for _ in range(4):  # the leading singular vector, by power iteration from the present atom
            atom[:] = (error @ atom) @ error
            atom /= np.linalg.norm(atom)
        weights[users, slots] = error @ atom
        residual[users] = error - np.outer(weights[users, slots], atom)


def respond(detail: np.ndarray, atoms: np.ndarray, places: np.ndarray) -> np.ndarray:
    """The reconstruction at the given pixels: below 0 on a dark line, above 0 on a bright one."""
    response = np.empty(len(places), np.float32)
    for start in range(0, len(places), _BATCH):
        part = slice(start, start + _BATCH)
        chosen, weights = code(patches(detail, places[part]), atoms, SPARSITY)
        response[part] = (weights * atoms[chosen, SIDE * SIDE // 2]).sum(1)
    return response
