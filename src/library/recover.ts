import { toUnicode } from '../format/names.js'
import { requireDirectoryDestination } from '../host/destination.js'
import { SAMPLE } from '../probe/probe.js'
import { deliver, describeFound, withDistinctPaths, withHostNames } from '../recover/deliver.js'
import { type SearchArea, searchAreaOf } from '../recover/search-area.js'
import { Search } from '../recover/search.js'
import { checkpoint, type Control } from '../volume/progress.js'
import { tallyOfNodes } from '../volume/tally.js'
import { hostPathOf } from './arguments.js'
import type { Handle } from './handle.js'
import { extractionOf } from './read.js'
import type { RecoverOptions, RecoverResult } from './types.js'

/** Its warnings are held back, since a search by a sample's verdict may have to be done again. */
async function searchBy(
  handle: Handle,
  sampleSize: number,
  given: Control,
): Promise<{ area: SearchArea; search: Search; warnings: string[] }> {
  const warnings: string[] = []
  const control = { ...given, onWarning: (message: string) => warnings.push(message) }
  const live = searchAreaOf(handle.deviceToSalvage(), handle.settings.dialect, sampleSize, control)
  const area = { ...live, volume: live.volume.inView(handle.settings.viewName) }
  const search = new Search(area, control)
  await search.run()
  return { area, search, warnings }
}

export async function recover(handle: Handle, destination: string, options: RecoverOptions): Promise<RecoverResult> {
  const [extraction, dryRun] = [extractionOf(handle, options), Boolean(options.dryRun)]
  hostPathOf('the destination', destination)
  return handle.queue.runReader(async () => {
    const { control } = extraction
    requireDirectoryDestination(destination)
    await checkpoint(control)
    let { area, search, warnings } = await searchBy(handle, SAMPLE.beforeReading, control)
    if (!area.isComplete && search.mayBeMisread) {
      ;({ area, search, warnings } = await searchBy(handle, SAMPLE.none, control))
    }
    for (const warning of warnings) control.onWarning?.(warning)
    // An image of which nothing is left has only the root that we made up for it.
    const all = search.finds.filter(({ path }, _, finds) => path !== 'tree' || finds[1]?.source === 'tree')
    const finds = withHostNames(withDistinctPaths(all))
    const copied = dryRun || finds.length === 0 ? finds : await deliver(area.volume, finds, destination, extraction)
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
