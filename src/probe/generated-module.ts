/** Generates the module that `dialect --write` offers for an image. */
import type { IndexLayout } from '../dialect/index-layouts.js'
import { describeVariant, sourceOfModule, type Variant } from '../dialect/module-source.js'
import type { FileSample } from './sampling.js'
import { unknownWords } from './objections.js'
import type { RuleInput } from './rules.js'
import type { Score } from './score.js'
import { objectToStructure } from './structure.js'
import type { DialectCertainty, Verdict } from './verdict.js'

/** A module is offered only if at most this share of the files is unreadable with it. */
const MAX_UNREADABLE = 0.1
/** More unknown words than this in a superblock are a table or garbage, and not fields. */
const MAX_FIELDS = 64

/** How the image differs from a built-in dialect, where that is in its indexes or its superblock's fields alone. */
function variantOf(score: Score, fileSample: FileSample, indexLayout?: IndexLayout): Variant | undefined {
  const { volume, grades, files } = score
  const fields = unknownWords(volume)
  const superblock = volume.metadataBlock(0)
  const values = fields.map((at) => superblock.readUInt32LE(at))
  // A field that leads to a block, or that has taken a counter's place, means more than we can tell.
  const meansMore = (value: number): boolean =>
    (volume.isDataBlock(value) && score.unexplained().has(value)) ||
    (value === volume.blockBitmap.count() && value !== volume.superblock().freeBlocks)
  const isValid = files > 0 && grades.unreadable <= files * MAX_UNREADABLE && !volume.rootDamage()
  if (!isValid || fields.length > MAX_FIELDS || values.some(meansMore) || objectToStructure(volume, fileSample)) {
    return undefined
  }
  return { base: indexLayout?.family ?? score.name, layout: volume.layout.name, indexLayout, fields }
}

export function moduleFor(
  { inference, leaders: [best], fileSample }: RuleInput,
  certainty: DialectCertainty,
): Pick<Verdict, 'module' | 'inferred'> {
  const isSettled = best.volume.dialect.origin === undefined && certainty !== 'tied' && certainty !== 'no-evidence'
  if (!fileSample?.isComplete || (inference ? inference.isAmbiguous : !isSettled)) return {}
  const variant = variantOf(inference?.score ?? best, fileSample, inference?.indexLayout)
  if (!variant) return {}
  const differs = variant.indexLayout !== undefined || variant.fields.length > 0
  return { module: sourceOfModule(variant), ...(differs && { inferred: describeVariant(variant) }) }
}
