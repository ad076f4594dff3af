/** Whether an image can be changed in its dialect. */
import { whyReadOnly } from '../dialect/dialect.js'
import type { OuichefsError } from '../errors.js'
import { ownFieldsOf } from '../format/layout.js'
import { printable } from '../format/names.js'
import { hasUnknownFields } from '../format/superblock.js'
import { joinList } from '../text-format.js'
import type { Volume } from './volume.js'

/**
 * Refuses a change that would leave a module's own superblock fields stale. A field that is 0 has never been used by
 * the driver, and doesn't count.
 */
function whyFieldsGoStale(volume: Volume): OuichefsError | undefined {
  const { dialect, layout } = volume
  if (dialect.origin === undefined || dialect.ownFields) return undefined
  const superblock = volume.superblock()
  const stockLayout = { ...layout, superblockSize: undefined }
  const used = ownFieldsOf(layout).filter((field) => superblock[field] !== 0)
  const hasOwnBytes = layout.superblockSize !== undefined && hasUnknownFields(stockLayout, volume.metadataBlock(0))
  if (used.length === 0 && !hasOwnBytes) return undefined
  const fields = used.length > 0 ? joinList(used.map(printable), 'and') : 'own bytes'
  const readOnlyReason = `its module has no "ownFields" to keep the superblock's ${fields} up to date`
  return whyReadOnly({ ...dialect, encoder: undefined, readOnlyReason })
}

export function whyUnchangeable(volume: Volume): OuichefsError | undefined {
  return whyReadOnly(volume.dialect) ?? whyFieldsGoStale(volume)
}
