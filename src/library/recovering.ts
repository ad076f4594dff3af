import { DIRECTORY, REGULAR_FILE } from '../format/inode.js'
import { showPath, toUnicode } from '../format/names.js'
import { requireDestination } from '../host/destination.js'
import { deliver, describeFind, withDistinctPaths } from '../recover/deliver.js'
import { findGround } from '../recover/ground.js'
import { Search } from '../recover/search.js'
import { checkpoint } from '../volume/progress.js'
import { tallyOf } from '../volume/tally.js'
import { hostPathOf } from './arguments.js'
import type { Handle } from './handle.js'
import { extractionOf } from './reading.js'
import type { RecoverOptions, RecoverResult } from './types.js'

export async function recover(handle: Handle, destination: string, options: RecoverOptions): Promise<RecoverResult> {
  const [extraction, dryRun] = [extractionOf(handle, options), Boolean(options.dryRun)]
  hostPathOf('the destination', destination)
  return handle.turns.takeToRead(async () => {
    const { control } = extraction
    if (!dryRun) requireDestination(destination)
    await checkpoint(control)
    const ground = findGround(handle.device, handle.dialect, control)
    const search = new Search(ground, control)
    await search.run()
    // An image of which nothing is left has only the root that we made up for it.
    const all = search.finds.filter(({ path }, _, finds) => path !== 'tree' || finds[1]?.source === 'tree')
    const finds = withDistinctPaths(all.filter(({ content }) => !content?.isLost))
    for (const { path, content } of all) {
      if (content?.isLost) control.onWarning?.(`nothing of ${showPath(path)} can be read.`)
    }
    const copied = dryRun || finds.length === 0 ? finds : await deliver(finds, destination, extraction)
    const tally = tallyOf(
      copied.map(({ content }) =>
        content ? { mode: REGULAR_FILE, size: content.size } : { mode: DIRECTORY, size: 0 },
      ),
    )
    const unplacedNames = search.unplacedNames.map(toUnicode)
    return { dryRun, dialect: ground.volume.dialect.name, ...tally, recovered: copied.map(describeFind), unplacedNames }
  })
}
