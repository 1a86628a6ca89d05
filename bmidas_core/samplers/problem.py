"""From a regression in the user's units to the kernels' form, and back."""

from dataclasses import dataclass

import numpy as np

from bmidas_core.arrays import Floats, Ints
from bmidas_core.rounding import varies
from bmidas_core.samplers.state import Data, padded

_REDUNDANT = 1e-10  # a singular value this far below the largest is rounding error


@dataclass(frozen=True, eq=False)
class Partialled:
    """A standardised regression with its unpenalised columns, the intercept first, integrated out.

    Under flat priors this is exact: the rest is a regression on residuals with fewer degrees of freedom.
    A forecast is `baseline + y_scale * z_new . theta`, with variance `inflation` times the error's.
    """

    Z: Floats
    y: Floats
    z_new: Floats
    freedom: int
    y_scale: float
    z_scale: Floats
    baseline: float
    inflation: float
    y_loadings: Floats
    z_loadings: Floats

    def in_units(self, theta: Floats) -> Floats:
        return theta * (self.y_scale / self.z_scale)

    def forecast(self, theta: Floats) -> float:
        return self.baseline + self.y_scale * float(self.z_new @ theta)

    def unpenalised_coefficients(self, theta: Floats) -> Floats:
        """The expected coefficient of each unpenalised column given theta, in the user's units."""
        return self.y_loadings - self.z_loadings @ self.in_units(theta)

    def coefficients(self, theta: Floats) -> tuple[float, Floats]:
        """The expected coefficient of the first unpenalised column, and theta, in the user's units."""
        return float(self.unpenalised_coefficients(theta)[0]), self.in_units(theta)


def partial_out(Z: Floats, y: Floats, unpenalised: Floats | None = None) -> Partialled:
    """`Z` and `unpenalised` have a last row more than `y`, to forecast; it has no part in the scaling."""
    rows = len(y)
    controls = np.empty((rows + 1, 0)) if unpenalised is None else unpenalised.reshape(rows + 1, -1)
    varying, controls = varies(controls[:-1].T), controls - controls[:-1].mean(axis=0)
    centred = Z - Z[:-1].mean(axis=0)
    z_scale, y_scale = centred[:-1].std(axis=0), float(y.std())
    # Scaled first, so that which columns count as redundant does not depend on their units.
    spreads = np.where(varying, controls[:-1].std(axis=0), np.inf)
    projector = np.linalg.pinv(controls[:-1] / spreads, rcond=_REDUNDANT) / spreads[:, None]
    y_loadings, z_loadings = projector @ (y - y.mean()), projector @ centred[:-1]
    residuals = (centred - controls @ z_loadings) / z_scale
    return Partialled(
        Z=residuals[:-1],
        y=(y - y.mean() - controls[:-1] @ y_loadings) / y_scale,
        z_new=residuals[-1],
        freedom=rows - 1 - round(float(np.trace(projector @ controls[:-1]))),
        y_scale=y_scale,
        z_scale=z_scale,
        baseline=float(y.mean() + controls[-1] @ y_loadings),
        inflation=1 + 1 / rows + float(np.sum((controls[-1] @ projector) ** 2)),
        y_loadings=y_loadings,
        z_loadings=z_loadings,
    )


def group_starts(sizes: Ints) -> Ints:
    return np.concatenate([[0], np.cumsum(sizes)]).astype(np.int64)


def groups_by_size(sizes: Ints) -> list[Ints]:
    """For each distinct size, the groups' columns as a groups x size array, for batched linear algebra."""
    starts = group_starts(sizes)[:-1]
    return [starts[sizes == size, None] + np.arange(size) for size in np.unique(sizes)]


class Rotation:
    """Turns each group onto its principal axes."""

    def __init__(self, Z: Floats, sizes: Ints) -> None:
        self._blocks = []
        for columns in groups_by_size(sizes):
            blocks = Z.T[columns]
            axes = np.linalg.eigh(blocks @ blocks.transpose(0, 2, 1))[1]
            # An eigenvector's sign is arbitrary; fixing it keeps seeded draws the same across units.
            self._blocks.append((columns, axes * np.where(axes[:, :1] < 0, -1.0, 1.0)))

    def forward(self, rows: Floats) -> Floats:
        return self._turn(rows, back=False)

    def back(self, rows: Floats) -> Floats:
        return self._turn(rows, back=True)

    def _turn(self, rows: Floats, back: bool) -> Floats:
        turned = np.empty(rows.shape[::-1])
        for columns, axes in self._blocks:
            turned[columns] = (axes if back else axes.transpose(0, 2, 1)) @ rows.T[columns]
        return turned.T


def kernel_data(
    Z: Floats, y: Floats, z_new: Floats, sizes: Ints, freedom: float, *, swaps: bool
) -> tuple[Data, Rotation]:
    rotation = Rotation(Z, sizes)
    rows, size = Z.shape
    columns, gram, response, zy = padded(size, rows), padded(size, size), padded(rows), padded(size)
    columns[:, :rows], response[:rows] = rotation.forward(Z).T, y
    gram[:, :size], zy[:size] = columns @ columns.T, columns @ response
    starts = group_starts(sizes)
    data = Data(
        columns=columns,
        y=response,
        gram=gram,
        zy=zy,
        norms=np.diag(gram).copy(),
        starts=starts,
        smallest=int(sizes.min()),
        pairs=bool((sizes == 2).all()),
        freedom=float(freedom),
        z_new=rotation.forward(z_new[None])[0].copy(),
        swaps=bool(swaps),
    )
    return data, rotation
