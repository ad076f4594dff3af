/**
 * Every speed-up that skips work has a switch here. Only the tests turn one off: test/safety/shortcuts.test.ts compares
 * the results with those of the long way. A new shortcut needs a switch too.
 */
export const shortcuts = {
  /** The dialect is taken from a few files, until some file looks wrong in it. */
  sampleFiles: true,
  /** Once one dialect leads, the others are tried only on the files that it doesn't fit. */
  stopScoringEarly: true,
  /** A file that is just as a driver writes it isn't searched for each kind of oddity. */
  acceptExactFit: true,
  /** Only the start of an index that is full of old bytes is decoded for scoring. */
  decodeStartOfIndex: true,
  /** The check gives a node its blocks in one step where they are marked used and have no owner. */
  claimFast: true,
  /** A finding that will only be counted gets no message. */
  countWithoutMessage: true,
  /** A block of the inode store that is all zeros is skipped whole. */
  skipBlankInodes: true,
  /** A leaked block that starts with text isn't decoded as a stock index. */
  skipTextBlocks: true,
  /** A handle keeps a built-in policy's ranking from one change to the next. */
  keepRanking: true,
}
