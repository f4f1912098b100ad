"""The normal equations of the whitened residuals."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, Int

from sysid.estimators._weights import BLOCK_FRAMES

_STRETCH_BLOCKS = 10


class NormalEquations(NamedTuple):
    """Least squares in each flight's columns: the model's parameters, and then the flight's own.

    J is the derivative of the whitened residuals r, by unknowns in their prior deviations. The
    information is kept apart for stretches of 250 frames, so that some can be held out.
    """

    information: Float[Array, "*segments stretches columns columns"]
    """JᵀJ."""
    scores: Float[Array, "*segments blocks columns"]
    """Jᵀr, the gradient of the misfit."""
    noise_information: Float[Array, "*segments columns columns"]
    noise_score: Float[Array, "*segments columns"]
    """The shares of these two that the noise on the logged controls is expected to have."""
    mean_information: Float[Array, "*segments columns columns"]
    mean_score: Float[Array, "*segments columns"]
    """The same of the segment's mean errors."""


class Rows(NamedTuple):
    """One segment's whitened residuals. As slopes, each has a leading axis of columns."""

    residuals: Float[Array, "*columns frames 9"]
    noise: Float[Array, "*columns responses"]
    means: Float[Array, "*columns rows"]


class Overlap(NamedTuple):
    """The products with Z, the past residuals that the whitening regresses on."""

    slopes: Float[Array, "*segments stretches columns past 9"]
    residuals: Float[Array, "*segments blocks past 9"]
    past: Float[Array, "*segments stretches past past"]


def form_equations(
    rows: Rows, slopes: Rows, past: Float[Array, "frames past"]
) -> tuple[NormalEquations, Overlap]:
    """Multiply out one segment."""
    columns, frames, _ = slopes.residuals.shape
    blocks = frames // BLOCK_FRAMES
    stretches = 1 if blocks % _STRETCH_BLOCKS else blocks // _STRETCH_BLOCKS
    jacobian = slopes.residuals.reshape(columns, stretches, frames // stretches, -1).swapaxes(0, 1)
    flat = jacobian.reshape(stretches, columns, -1)
    normal = NormalEquations(
        flat @ flat.mT,
        (slopes.residuals * rows.residuals).reshape(columns, blocks, -1).sum(axis=2).T,
        slopes.noise @ slopes.noise.T,
        slopes.noise @ rows.noise,
        slopes.means @ slopes.means.T,
        slopes.means @ rows.means,
    )
    by_stretch = past.reshape(stretches, frames // stretches, past.shape[1])
    by_block = past.reshape(blocks, BLOCK_FRAMES, past.shape[1])
    return normal, Overlap(
        jnp.einsum("scfo,sfp->scpo", jacobian, by_stretch),
        by_block.mT @ rows.residuals.reshape(blocks, BLOCK_FRAMES, -1),
        by_stretch.mT @ by_stretch,
    )


def project_out_past(
    normal: NormalEquations,
    overlap: Overlap,
    counts: Float[Array, "segments blocks 9"],
    flight: Int[Array, " segments"],
    flights: int,
) -> NormalEquations:
    """Take from J what a change of each flight's regression would imitate.

    The blocks have these counts of samples. With its ridge, ZᵀZ is the identity for each frame.
    """
    if not overlap.past.size:
        return normal

    def over_flight(parts: Array) -> Array:
        return jax.ops.segment_sum(parts.sum(axis=1), flight, flights)[flight][:, None]

    size, totals = overlap.past.shape[-1], over_flight(counts) + 1e-9
    by_block, frames = (counts / totals)[:, :, None], totals[..., None, :1]
    by_stretch = by_block[..., :1].reshape(*overlap.past.shape[:2], -1, 1, 1).sum(axis=2)
    past = overlap.past + by_stretch * (frames * jnp.eye(size) - over_flight(overlap.past))
    # A slow sensor's frames are taken to have the same past as the others, but for chance.
    totals = totals[:, :, None] + size * (1 - totals[:, :, None] / frames)
    imitated = over_flight(overlap.slopes)[:, 0] / totals
    left = overlap.slopes - jnp.einsum("stpq,scqo->stcpo", past, imitated * totals / frames) / 2
    half = jnp.einsum("stcpo,sdpo->stcd", left, imitated)
    residuals = overlap.residuals - by_block * over_flight(overlap.residuals)
    return normal._replace(
        information=normal.information - half - half.mT,
        scores=normal.scores - jnp.einsum("sbpo,scpo->sbc", residuals, imitated),
    )
