/** Rules for a slices driver's leaks, and for bugs in its list of partly filled blocks. */
import { isFull } from '../../../dialect/slice-check.js'
import { viewOf } from '../../../format/inode.js'
import { formatRanges } from '../../../text-format.js'
import { sliceList } from '../../../volume/slice-list.js'
import type { Bug, Rule } from '../rule.js'
import { intactBlocksOf } from '../sliced-blocks.js'
import { allButSuperblock, findingsOf, firstUnexplained, hasOnly, hasUnexplained, type Symptoms } from '../symptoms.js'

const afterSliceLeak = findingsOf('slice-leaked', 'slice-list', 'block-leaked')

function hasOnlyLeaks(symptoms: Symptoms): boolean {
  return (
    hasOnly(symptoms, 'slice-leaked', 'slice-list', 'block-leaked') &&
    symptoms.unexplained.every(({ severity }) => severity === 'warning')
  )
}

/** For each leaked block that has a header: whether that marks any slice used. */
function leakedHeadersOf(symptoms: Symptoms): { block: number; isEmpty: boolean }[] {
  const { volume } = symptoms.checkState
  return (firstUnexplained(symptoms, 'block-leaked')?.dataBlocks ?? []).flatMap((block) => {
    const bytes = volume.indexBlock(block)
    const bitmap = bytes.readUInt32LE(0)
    const next = bytes.readUInt32LE(4)
    // The first pointer of an index looks like a bitmap too.
    const isHeader = bitmap % 2 === 0 && !volume.isDataBlock(bitmap) && (next === 0 || volume.isDataBlock(next))
    return isHeader ? { block, isEmpty: bitmap === NO_SLICE_USED } : []
  })
}

const NO_SLICE_USED = 0xfffffffe

export const keptEmptyBlock: Rule = {
  id: 'blocks-not-freed',
  families: ['slices'],
  bugs: [
    {
      did: "didn't free a sliced block whose last file was gone",
      functions: ['unlink', 'open', 'allocator'],
      hint: 'where a block has to be freed, and taken off the list, once all of its slices are free',
    },
  ],
  match(symptoms) {
    const blocks = leakedHeadersOf(symptoms)
      .filter(({ isEmpty }) => isEmpty)
      .map(({ block }) => block)
    if (blocks.length === 0 || !hasOnlyLeaks(symptoms) || hasUnexplained(symptoms, 'slice-leaked')) return undefined
    return {
      evidence: `All slices of ${formatRanges('block', blocks)} are free, but the block bitmap still says used.`,
      explains: afterSliceLeak,
    }
  },
}

export const leakedSlices: Rule = {
  id: 'slices-not-freed',
  families: ['slices'],
  bugs: [
    {
      did: "didn't free all of a file's slices when it removed or emptied it",
      functions: ['unlink', 'open'],
      hint: 'which have to set the bit of each slice',
    },
    { did: "didn't free a file's old slices when it moved the file or gave it whole blocks", functions: ['write'] },
  ],
  match(symptoms) {
    const blocks = [
      ...intactBlocksOf(symptoms).filter(({ leaked }) => leaked.length > 0),
      ...leakedHeadersOf(symptoms),
    ].map(({ block }) => block)
    if (blocks.length === 0 || !hasOnlyLeaks(symptoms)) return undefined
    return {
      evidence: `Slices in which no file lies are marked used in ${formatRanges(
        'block',
        blocks.sort((a, b) => a - b),
      )}, and nothing else is wrong.`,
      explains: afterSliceLeak,
    }
  },
}

const LEFT_FULL: Bug = {
  did: 'left a block on the list of partly filled blocks when it became full',
  functions: ['write', 'allocator'],
  hint: 'also where a file grows in place',
}
const LEFT_FREED: Bug = {
  did: 'freed a sliced block, and left it on the list of partly filled blocks',
  functions: ['unlink', 'open', 'allocator'],
  hint: 'where the block has to be taken off the list first',
}

export const listLoop: Rule = {
  id: 'listed-twice',
  families: ['slices'],
  bugs: [
    {
      did: 'put a block on the list of partly filled blocks that was on it already, or that it had left there when the block became full or was freed',
      functions: ['unlink', 'write', 'allocator'],
      hint: 'where slices are freed and where the last ones are taken',
    },
  ],
  match({ checkState }) {
    const { loopsAt } = sliceList(checkState.volume)
    return loopsAt === undefined
      ? undefined
      : { evidence: `The list leads back to block ${loopsAt}.`, explains: findingsOf('slice-list') }
  },
}

export const freedBlockOnList: Rule = {
  id: 'left-on-list',
  families: ['slices'],
  bugs: [LEFT_FREED],
  match(symptoms) {
    const wild = symptoms.unexplained.find(({ code, severity }) => code === 'slice-list' && severity === 'error')
    if (!wild || !symptoms.checkState.volume.isDataBlock(wild.blocks![0])) return undefined
    return {
      evidence: `The list of partly filled blocks leads to block ${wild.blocks![0]}, which is no sliced block any more.`,
      // The driver goes on writing headers into that block, whoever has it now.
      explains: allButSuperblock,
    }
  },
}

export const fullBlockOnList: Rule = {
  id: 'left-on-list',
  families: ['slices'],
  bugs: [LEFT_FULL],
  match({ checkState: { volume } }) {
    const full = sliceList(volume).blocks.filter((block) => isFull(viewOf(volume.indexBlock(block))))
    if (full.length === 0 || volume.dialect.listsFullBlocks) return undefined
    return {
      evidence: `The list of partly filled blocks has the full ${formatRanges('block', full)}.`,
      explains: findingsOf('slice-list'),
    }
  },
}

export const unlistedBlock: Rule = {
  id: 'not-listed',
  families: ['slices'],
  bugs: [
    {
      did: 'lost a block from the list of partly filled blocks',
      functions: ['unlink', 'allocator', 'write'],
      hint: 'where a full block has to go back on the list when a slice is freed, and a new block has to link to the old head',
    },
  ],
  match(symptoms) {
    if (!hasOnly(symptoms, 'slice-list') || symptoms.unexplained.some(({ severity }) => severity === 'error')) {
      return undefined
    }
    return {
      evidence: 'Blocks that have free slices are missing from the list of partly filled blocks.',
      explains: findingsOf('slice-list'),
    }
  },
}
