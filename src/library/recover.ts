/** The library's `recover()`, which searches an image and copies out what it finds. */
import { toUnicode } from '../format/names.js'
import { requireDirectoryDestination } from '../host/destination.js'
import { Detector } from '../probe/detector.js'
import type { DetectedVolume } from '../probe/probe.js'
import { copyOut, describeFound, withDistinctPaths } from '../recover/copy-out.js'
import { type SearchArea, searchAreaOf } from '../recover/search-area.js'
import { Search } from '../recover/search.js'
import { checkpoint, type Control } from '../volume/progress.js'
import { tallyOfNodes } from '../volume/tally.js'
import { emitWarning, type Warning } from '../warnings.js'
import { requireHostPath } from './arguments.js'
import type { Handle } from './handle.js'
import { extractionOf } from './read.js'
import type { RecoverOptions, RecoverResult } from './types.js'

interface FinishedSearch {
  area: SearchArea
  search: Search
  /** Held back, since a search by a provisional verdict may have to be done again. */
  warnings: Warning[]
}

async function searchImage(handle: Handle, given: Control): Promise<FinishedSearch> {
  const { dialect, viewName } = handle.settings
  const detector = new Detector(handle.deviceToSalvage(), { dialect, superblock: 'guess' })
  const searchBy = async (detected: DetectedVolume): Promise<FinishedSearch> => {
    const warnings: Warning[] = []
    const control: Control = { ...given, onWarning: (_, warning) => warnings.push(warning) }
    const live = searchAreaOf(detector.located, detected, control)
    const area = { ...live, volume: live.volume.inView(viewName) }
    const search = new Search(area, control)
    await search.run()
    return { area, search, warnings }
  }
  const first = detector.quick()
  const finished = await searchBy(first)
  const final = detector.afterScan(finished.search.mayBeMisread)
  const isSame = final.volume === first.volume && final.verdict.certainty === first.verdict.certainty
  return isSame ? finished : searchBy(final)
}

export async function recover(handle: Handle, destination: string, options: RecoverOptions): Promise<RecoverResult> {
  const extraction = extractionOf(handle, options)
  const dryRun = Boolean(options.dryRun)
  requireHostPath('the destination', destination)
  return handle.mutex.runReader(async () => {
    const { control } = extraction
    requireDirectoryDestination(destination)
    await checkpoint(control)
    const { area, search, warnings } = await searchImage(handle, control)
    for (const warning of warnings) emitWarning(control, warning)
    // An image of which nothing is left has only the root that we made up for it.
    const all = search.foundFiles.filter(
      ({ path }, _, foundFiles) => path !== 'tree' || foundFiles[1]?.source === 'tree',
    )
    const foundFiles = withDistinctPaths(all)
    const copied =
      dryRun || foundFiles.length === 0 ? foundFiles : await copyOut(area.volume, foundFiles, destination, extraction)
    const recovered = copied.map(describeFound)
    const unplacedNames = search.unplacedNames.map(toUnicode)
    return {
      dryRun,
      dialect: area.verdict.dialect,
      dialectCertainty: area.verdict.certainty,
      ...tallyOfNodes(recovered),
      recovered,
      unplacedNames,
    }
  })
}
