import type { EntityManager } from 'typeorm';
import type { Author } from '../database/scope.js';
import type { Refusable } from '../snapshots/notifier.js';

/** The application's own data on a release. Type it with `declare module 'nestjs-snapshots' { interface ReleaseMetadata {} }`. */
export interface ReleaseMetadata {
  [key: string]: unknown;
}

/** A named state of the whole site. */
export interface Release {
  id: string;
  /** A semantic version, such as `1.2.0`. */
  number: string;
  message: string;
  /** What it pins. */
  from: 'live' | 'draft';
  /** Whether it has tables of its own. */
  copied: boolean;
  metadata: ReleaseMetadata;
  author: Author | null;
  createdAt: Date;
  /** Null until `release` is called. */
  releasedAt: Date | null;
}

/** `release.created` and `release.released`, after the commit. */
export interface ReleaseEvent {
  release: Release;
}

/** `release.releasing`, inside the transaction and before any change. */
export interface ReleasingEvent extends ReleaseEvent, Refusable {
  manager: EntityManager;
}
