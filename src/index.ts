/** The library. docs/library.md shows how to use it. */
export { OuichefsError, type ErrorCode } from './errors.js'
export { PolicyRegistry } from './evict/registry.js'
export { format } from './library/mkfs.js'
export { open } from './library/image.js'

export type { Candidate, Policy } from './evict/policy.js'
export type { Problem, ProblemCode } from './fsck/problems.js'
export type { ImageInfo } from './inspect/summary.js'
export type {
  ChangeResult,
  CheckResult,
  EvictOptions,
  EvictResult,
  FormatOptions,
  Image,
  ImagePath,
} from './library/types.js'
export type { Node } from './volume/node.js'
