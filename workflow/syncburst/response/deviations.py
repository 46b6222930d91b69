"""A take's deviations as they were recorded, and their products with what could explain them."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from functools import cached_property, partial, reduce
from operator import add
from typing import NamedTuple, Protocol

import numpy as np

from syncburst.estimators.assumptions import scan_warning
from syncburst.estimators.learned.resampling import evenly_sampled
from syncburst.estimators.regression.algebra import solve
from syncburst.estimators.regression.parts import cut, part_edges
from syncburst.estimators.regression.terms import OFFSET, OFFSET_DRIFT, Terms
from syncburst.io.threads import in_order
from syncburst.recordings.channels import Channels
from syncburst.recordings.deviation import split
from syncburst.recordings.recording import Block, Recording
from syncburst.recordings.segments import Batch, batches
from syncburst.recordings.survey import survey_of
from syncburst.response.blanking import Blanking
from syncburst.response.noise import noise_of
from syncburst.response.shapes import Split, with_lasting_gain
from syncburst.response.sync_error import SyncError, sync_error_from

PARTS, SHORTEST_PART = 32, 8  # of the record, for the errors; and the latter in cycles
FEWEST_CYCLES = 30
BURSTING_RATIO = (
    8.0  # the deviations' mean square over its median, from which bursts make most of it
)
GLITCH_QUANTILE = 0.998  # beyond which they may be glitches
SEGMENT_CYCLES, SEGMENT_SAMPLES = 200, 4096  # at least, over which an offset drifts evenly
SEGMENT_DELAYS = 16  # likewise, since a response builds up over several
LONGEST_SEGMENT, BATCH_VALUES = 2**15, 2**22


class Columns(NamedTuple):
    """One eigenspace's responses along a batch."""

    values: np.ndarray  # [segment, sample, column]
    weight: np.ndarray  # [segment, sample], from 0 to 1


class Responses(Protocol):
    """A deviation's responses along a record, of which a trimmer's effect is a sum."""

    bases: list[np.ndarray]  # [node, mode], of each eigenspace
    width: int  # the values that are held for each sample
    reach: int  # the samples at the start of a segment for which they wait

    def __call__(self, batch: Batch) -> list[Columns]: ...


class Products(NamedTuple):
    """Of the responses, the channels' lasting terms, and an eigenspace's modes."""

    parts: np.ndarray  # [part, column, column]
    weight: np.ndarray  # [part]: the sum of the samples' weights
    basis: np.ndarray
    responses: int

    def of_effects(self, effects: np.ndarray) -> "Products":
        """With the responses replaced by `effects` [response, trimmer]."""
        count = self.responses
        rows = np.concatenate([effects.T @ self.parts[:, :count], self.parts[:, count:]], axis=1)
        parts = np.concatenate([rows[..., :count] @ effects, rows[..., count:]], axis=2)
        return self._replace(parts=parts, responses=effects.shape[1])


class Deviations:
    """Of the observed variable, as shares of the signal's spread."""

    def __init__(self, recording: Recording) -> None:
        self.as_given = recording
        self.recording = evenly_sampled(with_lasting_gain(recording))
        self.observed = _observed(self.recording)
        self.survey = survey_of(self.observed)
        self.noise = noise_of(self.observed, self.survey)
        self.blanking = Blanking(self.observed, self.survey)
        self.refuted = scan_warning(self.observed)
        self.terms = Terms(self.observed, self.survey, self.noise.hum)
        cycles = int(SEGMENT_CYCLES * self.survey.turn)
        self.length = min(max(cycles, SEGMENT_SAMPLES), LONGEST_SEGMENT)

    @cached_property
    def plain(self) -> Products:
        """With no responses, and the nodes as the modes."""
        return self.products()[0]

    @cached_property
    def split(self) -> Split:
        return Split(self.terms, self.plain.parts)

    @cached_property
    def is_bursting(self) -> bool:
        factor, shift = self.survey.channels.line()
        apart = split((self.survey.values * factor + shift)[..., 0], self.observed.wrap[0])[1]
        squares = (apart**2).sum(axis=1)
        squares = squares[np.isfinite(squares)]
        usual, most = np.quantile(squares, [0.5, GLITCH_QUANTILE])
        # One mode alone passes through zero so often that its median is low.
        ratio = BURSTING_RATIO * (1 + (apart.shape[1] == 2))
        return bool(squares.clip(0, most).mean() > ratio * usual)

    def sync_error(self, doubted: Collection[str] = ()) -> SyncError:
        """`doubted` are the kinds of error of which the record refutes what was declared."""
        split = Split(self.terms, self.plain.parts, doubted) if doubted else self.split
        error = self.noise.relative_error * float(self.noise.covariance.diagonal().mean())
        return sync_error_from(split, self.plain.weight, self.noise.covariance, error)

    def segments(
        self, batch: Batch, undone: Channels | None = None
    ) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        """Each one's terms [sample, term], the samples that hold, and deviations [sample, node].

        Takes that are to be subtracted need the same errors `undone`, and the same spread.
        """
        undone = undone or self.survey.channels
        block, v = batch.block, self.recording.observed
        values = undone.correct(self.blanking(block.values[:, :, v : v + 1]), block.joined)
        values[:, 0] = np.where(
            block.joined[:, None] & (abs(values[:, 0]) < 1e150), values[:, 0], np.nan
        )
        for each in np.moveaxis(values, -1, 0):
            shapes, is_sound, deviation = self.terms.of_channels(each)
            deviation *= self.survey.channels.spread / undone.spread
            yield shapes[:, 0], is_sound, np.where(is_sound[:, None], deviation[:, 0], 0)

    def without_offsets(
        self, columns: np.ndarray, shapes: np.ndarray, root: np.ndarray
    ) -> np.ndarray:
        """Less each one's own offset, drift and hum in this segment. `root` is the weights'."""
        terms = self.terms
        own = [terms.lasting + OFFSET, terms.lasting + OFFSET_DRIFT, *terms.of_hum]
        local, columns = shapes[:, own] * root[:, None], columns * root[:, None]
        return np.asarray(columns - local @ solve(local.T @ local, local.T @ columns))

    def products(
        self, responses: Responses | None = None, undone: Channels | None = None
    ) -> list[Products]:
        """For each eigenspace. With no `responses` there is one, whose modes are the nodes."""
        recording, lasting = self.recording, self.terms.lasting
        bases = responses.bases if responses else [np.eye(len(recording.names))]
        count = int(np.clip(recording.steps / (SHORTEST_PART * self.survey.turn), 2, PARTS))
        width = 4 * recording.width + (responses.width if responses else 0)
        length = max(self.length, SEGMENT_DELAYS * responses.reach if responses else 0)
        own = partial(self._products, responses, undone, bases, part_edges(recording.steps, count))
        found = in_order(own, batches(recording, length, max(BATCH_VALUES // (length * width), 1)))
        *sums, weight = reduce(lambda a, b: [*map(add, a, b)], found)
        return [
            Products(sums[g], weight[g], basis, sums[g].shape[1] - lasting - basis.shape[1])
            for g, basis in enumerate(bases)
        ]

    def _products(
        self,
        responses: Responses | None,
        undone: Channels | None,
        bases: Sequence[np.ndarray],
        edges: np.ndarray,
        batch: Batch,
    ) -> list[np.ndarray]:
        """Each eigenspace's [part, column, column], and last the weights [eigenspace, part]."""
        shape, count = (len(batch.row), len(batch.block.values)), len(edges) - 1
        found = responses(batch) if responses else [Columns(np.zeros((*shape, 0)), np.ones(shape))]
        pieces, weight = cut(edges, batch.row, batch.size), np.zeros((len(bases), count))
        sums: dict[int, np.ndarray] = {}
        for k, (shapes, is_sound, deviation) in enumerate(self.segments(batch, undone)):
            own, lasting = pieces.spans[:, 0] == k, shapes[:, : self.terms.lasting]
            for g, (basis, each) in enumerate(zip(bases, found, strict=True)):
                root = np.sqrt(each.weight[k] * is_sound)
                columns = np.hstack([each.values[k], lasting, deviation @ basis])
                columns = self.without_offsets(columns, shapes, root)
                parts = sums.setdefault(g, np.zeros((count, *[columns.shape[1]] * 2)))
                for (_, start, stop), part in zip(pieces.spans[own], pieces.part[own], strict=True):
                    parts[part] += columns[start:stop].T @ columns[start:stop]
                    weight[g, part] += root[start:stop] @ root[start:stop]
        return [*sums.values(), weight]


def _observed(recording: Recording) -> Recording:
    if len(recording.variables) == 1:
        return recording
    own = slice(recording.observed, recording.observed + 1)

    def read(start: int, stop: int) -> Block:
        block = recording.read(start, stop)
        return block._replace(values=block.values[:, :, own])

    return replace(
        recording,
        variables=recording.variables[own],
        wrap=recording.wrap[own],
        observed=0,
        read=read,
        delays=None if recording.delays is None else recording.delays[:, own],
        calibration=recording.calibration and _observed(recording.calibration),
    )
