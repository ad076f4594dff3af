/** A module's dialect, with the file that errors are to name. */
export class LoadedDialect {
  constructor(
    readonly definition: unknown,
    readonly file: string,
  ) {}
}
