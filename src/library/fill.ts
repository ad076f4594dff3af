/** The library's `fill()`, which creates test files until the image or a directory reaches a level. */
import { usage } from '../errors.js'
import { blocksForPercent } from '../evict/victims.js'
import { planFill } from '../fill/plan.js'
import { blocksFor, ENTRIES_PER_DIRECTORY } from '../format/layout.js'
import { msg, option } from '../message.js'
import { apply } from './apply.js'
import { parseDirLinks, parseOwnerOption, parseWriteRequest, requireNumber } from './arguments.js'
import { Handle } from './handle.js'
import { parsePathRef, resolve } from './paths.js'
import type { ChangeResult, FillOptions, ImagePath } from './types.js'

export async function fill(handle: Handle, directory: ImagePath, options: FillOptions): Promise<ChangeResult> {
  const { leave, leavePercent, entries } = options
  requireNumber('the space to leave', leave)
  requireNumber('the share to leave', leavePercent, 100)
  requireNumber('the number of entries', entries, ENTRIES_PER_DIRECTORY, true)
  if (leave !== undefined && leavePercent !== undefined) throw usage('give only one of `leave` and `leavePercent`.')
  if ((leave ?? leavePercent ?? entries) === undefined) {
    throw usage(msg`say how full it should be, with ${option('leave')}, ${option('entries')} or both.`)
  }
  const target = parsePathRef(directory)
  const owner = parseOwnerOption(options.owner)
  const request = { ...parseWriteRequest('fill', options), dirLinks: parseDirLinks(options) }
  return apply(handle, request, (volume, now, encoder) => {
    const freeBlocks =
      leavePercent === undefined ? leave && blocksFor(leave) : blocksForPercent(volume.geometry.blocks, leavePercent)
    return planFill(volume, encoder, resolve(handle, volume, target), { freeBlocks, entries }, { now, owner })
  })
}
