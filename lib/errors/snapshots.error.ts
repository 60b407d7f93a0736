import { HttpException } from '@nestjs/common';

const STATUS_BY_CODE = {
  INVALID_OPTIONS: 500,
  INVALID_MODEL: 500,
  UNSUPPORTED_DATABASE: 500,
  SCHEMA_DRIFT: 500,
  NEWER_FORMAT: 500,
  TYPE_MISMATCH: 500,
  UNROUTABLE: 500,
  INVALID_ARGUMENT: 400,
  INVALID_POINT: 400,
  NOT_VERSIONED: 400,
  NOT_SAVED: 400,
  NO_RECORD: 400,
  LIMIT_EXCEEDED: 400,
  FORBIDDEN: 403,
  NOT_FOUND: 404,
  READ_ONLY_STAGE: 409,
  UNIQUE_CONFLICT: 409,
  PUBLISH_BLOCKED: 409,
  ROLLBACK_BLOCKED: 409,
  NOT_PUBLISHED: 409,
  NOT_APPROVED: 409,
  DUPLICATE_RELEASE: 409,
  REFUSED: 409,
  PRUNED: 410,
  CONFLICT: 412,
} as const;

export type SnapshotsErrorCode = keyof typeof STATUS_BY_CODE;

/**
 * Every error of this package. `code` is stable; the message is for people. As an `HttpException` it
 * reaches an HTTP client with a fitting status, and the application's own filters apply to it.
 */
export class SnapshotsError extends HttpException {
  constructor(
    readonly code: SnapshotsErrorCode,
    message: string,
    readonly details: Readonly<Record<string, unknown>> = {},
  ) {
    const statusCode = STATUS_BY_CODE[code];
    super({ statusCode, code, message }, statusCode);
    this.name = 'SnapshotsError';
  }
}
