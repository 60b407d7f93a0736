import { Inject, Injectable } from '@nestjs/common';

/** Messages by action: text, `''` for no text, or null for no snapshot. */
export type Messages = Record<string, string | null>;

/** How many links to one entity a save added or removed. */
export interface LinkCount {
  action: 'ADDED' | 'REMOVED';
  type: string;
  count: number;
}

const DEFAULTS = {
  Saved: ['save', 'doSave', 'update'],
  Created: ['create'],
  Published: ['publish', 'doPublish'],
  Unpublished: ['unpublish', 'doUnpublish'],
  Deleted: ['delete', 'doDelete', 'deleterecord'],
  Archived: ['archive', 'doArchive', 'archiverecord'],
  Reordered: ['handleReorder', 'savetreenode'],
  Imported: ['finished'],
  'Rolled back': ['rollback'],
  'Discarded changes': ['revert'],
  Undone: ['undo'],
};

/** The built-in messages, with those of each layer of options over them. */
@Injectable()
export class ConfiguredMessages extends Map<string, string | null> {
  constructor() {
    super(
      Object.entries(DEFAULTS).flatMap(([message, actions]) =>
        actions.map((action) => [action, message] as const),
      ),
    );
  }
}

/** Words the snapshots' messages. Replace this provider to translate them. */
@Injectable()
export class SnapshotMessages {
  @Inject(ConfiguredMessages)
  private readonly configured!: ConfiguredMessages;

  /** The message for an action such as `save`. Null means that the action gets no snapshot. */
  forAction(action: string): string | null {
    const message = this.configured.get(action);
    return message === undefined ? '' : message;
  }

  /** The message for a save that changed nothing but links, such as "Added 2 images, removed 1 tag". */
  forLinks(counts: LinkCount[]): string {
    const text = counts
      .map(({ action, type, count }) => `${action.toLowerCase()} ${count} ${noun(type, count)}`)
      .join(', ');
    return text.charAt(0).toUpperCase() + text.slice(1);
  }
}

function noun(type: string, count: number): string {
  const words = type.replace(/([a-z0-9])([A-Z])/g, '$1 $2').toLowerCase();
  if (count === 1) return words;
  if (/[^aeiou]y$/.test(words)) return `${words.slice(0, -1)}ies`;
  return /(s|x|z|ch|sh)$/.test(words) ? `${words}es` : `${words}s`;
}
