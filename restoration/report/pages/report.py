"""The report of a finished run. One pass over the files gives the tiles, the figures and the details."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from restoration import craquelure
from restoration.kinds import LOSS, cracks, replaced, retoned
from restoration.report.figures import charts
from restoration.report.figures.damage import damage_values, draw_damage_map
from restoration.report.figures.details import (
    Candidates,
    check_details,
    choose_details,
    draw_detail,
    find_candidates,
)
from restoration.report.figures.exports import export_figures, figure_rows
from restoration.report.pages import provenance
from restoration.report.pages.checkpoints import Advance, Checkpoints, EarlierPage
from restoration.report.pages.publishing import INDEX, published
from restoration.report.pages.rendering import copy_scripts, render
from restoration.report.run_files import RunFiles
from restoration.report.viewer.iiif import write_iiif
from restoration.report.viewer.images import draw_images
from restoration.report.viewer.layers import full_size
from restoration.report.viewer.pyramid import Drawn, Pyramid, gathered_inputs
from restoration.report.viewer.setup import heading, viewer_values
from restoration.scans import Companion, Mask, Scan
from restoration.settings.report import ReportSettings
from restoration.tasks import MapTasks
from restoration.windows import Window


class _Block(NamedTuple):
    drawn: Drawn
    changed: int  # pixels that differ from the scan's
    replaced: int
    retoned: int
    candidates: Candidates
    tally: craquelure.Tally | None  # None outside the examined region


@dataclass
class _Totals:
    drawn: Drawn = field(default_factory=dict)
    changed: int = 0
    replaced: int = 0
    retoned: int = 0
    candidates: Candidates = field(default_factory=Candidates)

    def gather(self, blocks: Iterable[_Block]) -> Iterator[craquelure.Tally]:
        """Add up the blocks, and pass their tallies on."""
        for block in blocks:
            self.drawn.update(block.drawn)
            self.changed += block.changed
            self.replaced += block.replaced
            self.retoned += block.retoned
            self.candidates = self.candidates.joined(block.candidates)
            if block.tally:
                yield block.tally


def write_report(
    folder: Path,
    source: Scan,
    record: dict[str, Any],
    settings: ReportSettings,
    *,
    masks: dict[str, Mask] | None = None,
    companions: dict[str, Companion] | None = None,
    map_tasks: MapTasks = map,
    key: str | None = None,
    advance: Advance | None = None,
    on_whole: Callable[[], None] | None = None,
    earlier: EarlierPage | None = None,
) -> Path:
    """Write `folder`/report from a run's files.

    Parameters
    ----------
    folder : Path
        The run folder.
    source : Scan
    record : dict
        The content of run.json.
    settings : ReportSettings
    masks : dict of Mask, optional
        The input masks that the viewer is to show, by the input's name.
    companions : dict of Companion, optional
        Those of the record's companions that the viewer is to show, by name.
    map_tasks : callable
        Works like `map`, and may use workers.
    key : str, optional
        A hash of all that the page depends on. With it, a try that was stopped is resumed.
    advance : callable, optional
        Is told of progress; see `Advance`.
    on_whole : callable, optional
        Is called just before the new page appears, when the old one has gone.
    earlier : EarlierPage, optional
        Blocks whose pixels have not changed are taken from there. This page's checkpoints then replace its.

    Returns
    -------
    Path
        The page's index.html.
    """
    folder = folder.absolute()  # workers may have another working folder
    check_details(settings, source.shape)
    files, names = (
        RunFiles.open(folder, source, record, with_result=True, masks=masks, companions=companions),
        heading(record, settings),
    )
    run = provenance.describe_run(record, settings)
    kept = earlier.checkpoints if earlier else None
    with published(folder / "report", key, on_whole, kept) as (draft, checkpoints):
        map_tasks = tasks = Checkpoints(checkpoints, map_tasks, advance)
        pyramid, totals = Pyramid(draft / "tiles", files.whole.shape, scratch=checkpoints), _Totals()
        study = tasks.reusing(earlier, draft, _studied_inputs)
        blocks = study(_study, [(files, pyramid, block) for block in pyramid.blocks()])
        found = craquelure.summarise(craquelure.join_tiles(totals.gather(blocks)), source.pixel_size_um)
        pyramid.finish(totals.drawn, tasks.reusing(earlier, draft, gathered_inputs))
        details = choose_details(files, settings, totals.candidates)
        list(
            map_tasks(
                draw_detail, [(pyramid, draft, detail, True) for detail in details if not detail.same_as]
            )
        )
        draw_damage_map(pyramid, draft, files.region)
        export_figures(draft, found, names, record["source"])
        if settings.iiif:
            write_iiif(draft, files, pyramid, settings, names, totals.replaced, map_tasks)
        copy_scripts(draft, "tiles.js", "viewer.js")
        render(
            "report.html",
            draft / INDEX,
            heading=names,
            viewer=viewer_values(files, pyramid, totals.drawn, shown=[]),
            files=files,
            changed=totals.changed,
            replaced=totals.replaced,
            retoned=totals.retoned,
            details=details,
            found=found,
            damage=damage_values(files, record),
            figures=figure_rows(found),
            sentences={} if run["uncracked"] else craquelure.describe(found),
            charts=charts.draw_charts(draft, found),
            run=run,
            iiif=settings.iiif,
        )
    return folder / "report" / INDEX


def _studied_inputs(task: tuple[RunFiles, Pyramid, Window]) -> list[Any]:
    """Checksums of what `_study` reads from the run's own files."""
    files, _, block = task
    images = files.maps | ({"result": files.result} if files.result else {})
    windows = dict.fromkeys(images, block) | {"cracks": _widest(files, block)}
    stored = files.upright.inverse.window
    return [[name, crc] for name, x in images.items() if (crc := x.raster.checksum(stored(windows[name])))]


def _widest(files: RunFiles, block: Window) -> Window:
    """What a block's task reads of the map of kinds."""
    return block.grown(craquelure.HALO + craquelure.LOSS_REACH).clipped(files.whole)


def _study(task: tuple[RunFiles, Pyramid, Window]) -> _Block:
    files, pyramid, block = task
    pictures = files.pictures(block)
    around = block.grown(craquelure.HALO).clipped(files.whole)
    widest = _widest(files, block)
    marks = files.map("cracks", widest)  # decoded once, for both
    kinds_around = craquelure.with_losses(
        lambda window: marks[window.within(widest)], around, files.whole, files.crack_width
    )
    kinds = files.legend.treated(np.ascontiguousarray(marks[block.within(widest)]))
    damage = kinds_around[block.within(around)]
    overlays = files.overlays(block)
    drawn = pyramid.draw(
        0, block, full_size(pictures, damage, overlays) | draw_images(files, block, pictures.before)
    )
    tally, tile = None, block.clipped(files.region)
    if tile.area:
        seen = kinds_around[tile.grown(craquelure.HALO).clipped(files.region).within(around)]
        has_paint = damage != LOSS if pictures.opaque is None else pictures.opaque & (damage != LOSS)
        usable = None if has_paint.all() else has_paint[tile.within(block)]
        tally = craquelure.tally_tile(
            cracks(seen), tile, files.region, crack_width=files.crack_width, usable=usable
        )
    differs = np.False_ if pictures.changed is None else pictures.changed
    counts = [int(np.count_nonzero(x)) for x in (differs, replaced(kinds), retoned(kinds))]
    candidates = find_candidates(pictures, kinds, overlays.get("confidence"), block, files.crack_width)
    return _Block(drawn, counts[0], counts[1], counts[2], candidates, tally)
