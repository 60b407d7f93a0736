import { ForbiddenException } from '@nestjs/common';
import type { Author } from 'nestjs-snapshots';
import type { AdminAction } from 'nestjs-snapshots/admin';

const OF_WRITER: AdminAction[] = ['view', 'discard', 'rollback', 'restore', 'pin', 'sharePreview', 'submit'];
const OF_CHIEF_ALONE: AdminAction[] = ['approve', 'override'];

/** One rule for the history page, the forms and the API. */
export function may(user: Author | null | undefined, action: AdminAction): boolean {
  if (user?.id === 'writer') return OF_WRITER.includes(action);
  if (user?.id === 'editor') return !OF_CHIEF_ALONE.includes(action);
  return user?.id === 'chief';
}

/** The options of a publish by this user. A form sends an empty reason for none. */
export function publishingAs(user: Author | null, reason: unknown): { override?: string } {
  if (!may(user, 'publish'))
    throw new ForbiddenException('A writer may not publish. Ask for review at /history.');
  if (reason === undefined || reason === '') return {};
  if (!may(user, 'override'))
    throw new ForbiddenException('Only the chief editor may publish without approval.');
  // The service checks that it is text.
  return { override: reason as string };
}
