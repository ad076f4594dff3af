/**
 * One image's outcome as a test case, for the JUnit and GitHub reports. All text in it is already safe for a terminal.
 */
export interface TestCase {
  /** The image's path, as it was given. A failure of the whole run has none. */
  file: string | undefined
  name: string
  /** A `failure` makes the exit code bad, and an `error` is an image that couldn't be handled. */
  outcome: 'passed' | 'failure' | 'error'
  summary: string
  /** The whole report, line by line. */
  details: string[]
  notes: Annotation[]
  seconds?: number
}

/** A finding that GitHub shows as an annotation of its own. */
export interface Annotation {
  level: 'error' | 'warning'
  title: string
  message: string
  isDiagnosis?: boolean
}
