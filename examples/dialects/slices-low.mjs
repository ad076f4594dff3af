// Slices, with the slice in the low five bits of the index field, and more counters in the superblock.
export default {
  extends: 'slices',
  superblockFields: { slicedBlocks: 24, freeInodes: 28, freeBlocks: 32, usedSlices: 36, sliceList: 40 },
  listsFullBlocks: true,

  locate({ indexBlock, blockCount, size }) {
    if (indexBlock === 0 && size === 0) return []
    if (indexBlock === 0 || blockCount !== 0) return undefined
    return [{ block: indexBlock >>> 5, count: 1, offset: (indexBlock & 31) * 128, bytes: size }]
  },
}
