export interface Limits {
  /** Records in one owned graph. */
  graphRecords: number;
  /** Levels in one owned graph. */
  graphLevels: number;
  /** Items in one page of results. */
  pageSize: number;
  /** Characters in a message. */
  messageLength: number;
  /** Bytes in a context, as JSON. */
  contextBytes: number;
  /** Bytes in the metadata of a release, as JSON. */
  metadataBytes: number;
}

export const DEFAULT_LIMITS: Limits = {
  graphRecords: 1_000_000,
  graphLevels: 1_000,
  pageSize: 1_000,
  messageLength: 10_000,
  contextBytes: 4_096,
  metadataBytes: 1_048_576,
};
