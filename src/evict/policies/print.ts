import type { Policy } from '../policy.js'

/** The printing itself is the evict command's. */
export const print: Policy = {
  name: 'print',
  description: "Evicts nothing, and prints the tree with each inode's fields",
  rank: () => [],
}
