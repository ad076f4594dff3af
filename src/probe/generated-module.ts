/** Generates the module that `dialect --write` offers for an image. */
import type { Reading } from '../dialect/index-layouts.js'
import { describeVariant, sourceOfModule, type Variant } from '../dialect/module-source.js'
import type { Population } from './sampling.js'
import { unknownWords } from './objections.js'
import type { Contest } from './rules.js'
import type { Score } from './score.js'
import { objectToStructure } from './structure.js'
import type { DialectCertainty, Verdict } from './verdict.js'

/** A module is offered only if at most this share of the files is unreadable with it. */
const MOST_SENSELESS = 0.1
/** More unknown words than this in a superblock are a table or garbage, and not fields. */
const MOST_FIELDS = 64

/** How the image differs from a built-in dialect, where that is in its indexes or its superblock's fields alone. */
function variantOf(score: Score, population: Population, reading?: Reading): Variant | undefined {
  const { volume, grades, files } = score
  const fields = unknownWords(volume)
  const superblock = volume.metadataBlock(0)
  const values = fields.map((at) => superblock.readUInt32LE(at))
  // A field that leads to a block, or that has taken a counter's place, means more than we can tell.
  const meansMore = (value: number): boolean =>
    (volume.isDataBlock(value) && score.unexplained().has(value)) ||
    (value === volume.blockBitmap.count() && value !== volume.superblock().freeBlocks)
  const isSound = files > 0 && grades.senseless <= files * MOST_SENSELESS && !volume.rootDamage()
  if (!isSound || fields.length > MOST_FIELDS || values.some(meansMore) || objectToStructure(volume, population)) {
    return undefined
  }
  return { base: reading?.family ?? score.name, layout: volume.layout.name, reading, fields }
}

export function moduleFor(
  { inference, leaders: [best], population }: Contest,
  certainty: DialectCertainty,
): Pick<Verdict, 'module' | 'inferred'> {
  const isSettled = best.volume.dialect.origin === undefined && certainty !== 'tied' && certainty !== 'no-evidence'
  if (!population?.isComplete || (inference ? inference.isAmbiguous : !isSettled)) return {}
  const variant = variantOf(inference?.score ?? best, population, inference?.reading)
  if (!variant) return {}
  const differs = variant.reading !== undefined || variant.fields.length > 0
  return { module: sourceOfModule(variant), ...(differs && { inferred: describeVariant(variant) }) }
}
