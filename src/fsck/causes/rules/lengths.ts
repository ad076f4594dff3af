/** Rules for bugs in the lengths that a packed driver stores in its pointers. */
import { bytesIn, type Span } from '../../../dialect/spans.js'
import { isFile } from '../../../format/inode.js'
import { BLOCK_SIZE } from '../../../format/layout.js'
import { formatInt } from '../../../text-format.js'
import type { TreeNode } from '../../../volume/walk.js'
import { areStillOwn } from '../../check/check-state.js'
import { contentLength } from '../../check/lost-writes.js'
import type { Rule } from '../rule.js'
import {
  aboutNodes,
  filesPastEnd,
  findingsOf,
  hasUnexplained,
  MAX_EXAMINED,
  nodesWith,
  type Symptoms,
} from '../symptoms.js'
import { leakedLengths } from './leaks.js'

/** The files in whose size or pointers fsck found something wrong. */
function misfitsOf(symptoms: Symptoms): TreeNode[] {
  const nodes = [...nodesWith(symptoms, 'bad-size'), ...nodesWith(symptoms, 'blocks-past-end')]
  return [...new Set(nodes)].filter(({ inode }) => isFile(inode)).slice(0, MAX_EXAMINED)
}

const sumOfLengths = (spans: readonly Span[]): number => spans.reduce((sum, span) => sum + bytesIn(span), 0)

/** A wrong length misleads every later write and removal of that file. */
const afterWrongLength = findingsOf('bad-size', 'blocks-past-end', 'block-count', 'block-leaked')

/** 4,096 doesn't fit in 12 bits. Its 13th bit is lost, or lands in the next pointer. */
export const wrappedLength: Rule = {
  id: 'length-wrong',
  families: ['packed'],
  bugs: [
    {
      did: 'stored a length of 4,096, which wraps to 0 in 12 bits',
      functions: ['write'],
      hint: 'which may put at most 4,095 bytes in a block',
    },
  ],
  match(symptoms) {
    const { volume } = symptoms.checkState
    const hasFullBlockOfNoLength = ({ inode }: TreeNode): boolean =>
      inode.blockCount > volume.storedSpans(inode).length + 1 &&
      volume
        .storedSpans(inode)
        .some(
          ({ block, bytes }) =>
            bytes === undefined && volume.isDataBlock(block) && contentLength(volume, block) === BLOCK_SIZE,
        )
    const files = misfitsOf(symptoms).filter(hasFullBlockOfNoLength)
    if (files.length === 0) return undefined
    return {
      evidence: aboutNodes(
        files,
        (name) => `${name} has a full block whose length is 0, and counts more blocks than it lists`,
      ),
      explains: afterWrongLength,
    }
  },
}

/** The block that the lost pointer named has leaked, and holds just the bytes that the file lacks. */
export const lostPointer: Rule = {
  id: 'index-not-saved',
  families: ['packed'],
  bugs: [
    {
      did: "wrote a new block, as when it split one, and didn't record its pointer",
      functions: ['write'],
      hint: 'where the later pointers have to move up, and the index block has to be marked dirty',
    },
  ],
  match(symptoms) {
    const { volume } = symptoms.checkState
    const leaked = new Set(leakedLengths(symptoms))
    const files = misfitsOf(symptoms).filter(({ inode }) =>
      leaked.has(inode.size - sumOfLengths(volume.storedSpans(inode))),
    )
    if (files.length === 0 || hasUnexplained(symptoms, 'block-out-of-range')) return undefined
    return {
      evidence: aboutNodes(
        files,
        (name) => `The lengths of ${name} fall short of its size by as many bytes as a leaked block holds`,
      ),
      explains: afterWrongLength,
    }
  },
}

export const shortLengths: Rule = {
  id: 'length-wrong',
  families: ['packed'],
  bugs: [
    {
      did: "didn't store a block's new length, or didn't add it to the old one",
      functions: ['write'],
      hint: 'where each length has to be added up, stored in its pointer, and the index block marked dirty',
    },
    {
      did: 'lost a pointer when it split a block',
      functions: ['write'],
      hint: 'where the later pointers have to move up',
    },
  ],
  match(symptoms) {
    const { volume } = symptoms.checkState
    const sumOf = ({ inode }: TreeNode): number => sumOfLengths(volume.storedSpans(inode))
    const files = misfitsOf(symptoms).filter(
      (node) => sumOf(node) < node.inode.size && node.inode.size <= volume.dialect.maxFileSize,
    )
    if (files.length === 0 || hasUnexplained(symptoms, 'block-out-of-range')) return undefined
    const [first] = files
    return {
      evidence: aboutNodes(
        files,
        (name) => `${name} has size ${formatInt(first.inode.size)}, which is more than its lengths add up to`,
      ),
      explains: afterWrongLength,
    }
  },
}

/** These drivers add up the size from as many pointers as the block count says. */
export const uncountedBlocks: Rule = {
  id: 'length-wrong',
  families: ['packed'],
  bugs: [
    {
      did: 'added a block to a file, as when it split one, and left it out of the block count and the size',
      functions: ['write'],
      hint: 'where both have to go up with each new pointer and its length',
    },
  ],
  match(symptoms) {
    const { volume } = symptoms.checkState
    const stopsAtCount = ({ inode }: TreeNode): boolean => {
      const spans = volume.storedSpans(inode)
      const counted = spans.slice(0, inode.blockCount - 1)
      return inode.size > 0 && counted.length < spans.length && sumOfLengths(counted) === inode.size
    }
    const files = filesPastEnd(symptoms, areStillOwn).slice(0, MAX_EXAMINED).filter(stopsAtCount)
    if (files.length === 0) return undefined
    return {
      evidence: aboutNodes(
        files,
        (name) => `${name} has more pointers than its block count says, and its size adds up only the counted lengths`,
      ),
      explains: afterWrongLength,
    }
  },
}
